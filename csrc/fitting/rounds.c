#include "fitting/rounds.h"
#include "search/backend.h"
#include "smoothing/stability.h"

/* A long series is first searched on a pilot: its first points. A search would only creep towards
 * weights of zero, so the whole series then gets one look at the pilot's result, and at the same
 * with the slope, the seasons and the level held still in turn. The search goes on from the best of
 * them. The standard starts follow only if the pilot's errors were unlike those of the whole. */
#define LEAST_PILOT 1000
#define PILOT_CYCLES 10
#define PILOT_SHARE 32
#define LONG_PILOTS 8
#define UNLIKE 1.25

/* A later round is for the fits that an earlier one left wanting. */
enum { PILOT_ROUND, LOOK_ROUND, FIRST_ROUND, SECOND_ROUND, FALLBACK_ROUND, GUARDED_ROUND, ROUNDS };
enum { MOST_STARTS = 8 /* in one round */ };
/* Starts that take so much from the pilot, and the rest from the still start. */
enum { PILOT_ALL = STILL_START - 3, PILOT_BUT_SLOPE, PILOT_LEVEL, LOOKS = 4 };

typedef struct {
    hwc_workload work; /* first, so that its callbacks can find the rest */
    attempt *next, *end;
    int round, staged;
    int starts[MOST_STARTS], count, taken; /* of the attempt before `next` */
    double rival_loss, rival[HWC_WEIGHTS];
    double *x, lower[HWC_WEIGHTS + 2], upper[HWC_WEIGHTS + 2];
} schedule;

static int64_t length_of(const attempt *a)
{
    return a->series->length - hwc_points_used_up(a->model);
}

/* 0 unless the series is long. */
static int64_t pilot_length(const attempt *a)
{
    if (a->series->length < LONG_PILOTS * LEAST_PILOT) return 0;
    const int64_t least = larger(LEAST_PILOT, PILOT_CYCLES * longest_period(a->model));
    if (length_of(a) < LONG_PILOTS * least || hwc_count_starts(a->model, STANDARD) < 2) return 0;
    return larger(least, length_of(a) / PILOT_SHARE);
}

static int is_unlike_its_pilot(const attempt *a)
{
    const double ratio = a->loss / a->pilot_loss * (double)pilot_length(a) / (double)length_of(a);
    return !(ratio < UNLIKE && ratio > 1 / UNLIKE);
}

static int kind_of(int round)
{
    return round == FALLBACK_ROUND ? FALLBACK : round == GUARDED_ROUND ? GUARDED : STANDARD;
}

/* Lists the starts that an attempt has in this round, and returns how many. */
static int list_starts(const schedule *s, const attempt *a, int *starts)
{
    if (!a->series) return 0;
    const int is_long = pilot_length(a) > 0, round = s->round;
    int count = 0, first = 0, takes_all = 0;
    if (round == PILOT_ROUND) takes_all = is_long;
    else if (round == FALLBACK_ROUND) takes_all = a->infeasible_starts;
    else if (round == GUARDED_ROUND) takes_all = a->unstable_loss < a->loss;
    else if (is_long) {
        while (round == LOOK_ROUND && isfinite(a->pilot_loss) && count < LOOKS)
            starts[count] = PILOT_ALL + count, count++;
        if (round == FIRST_ROUND && isfinite(a->look_loss))
            starts[count++] = PILOT_ALL + a->look_start % MOST_STARTS;
        takes_all = round == SECOND_ROUND && is_unlike_its_pilot(a);
    } else if (round == FIRST_ROUND) {
        if (s->staged) starts[count++] = 0;
        takes_all = !s->staged;
    } else if (round == SECOND_ROUND && s->staged) {
        takes_all = 1, first = 1; /* the first start has run */
    }
    for (const int end = takes_all ? hwc_count_starts(a->model, kind_of(round)) : 0; first < end;)
        starts[count++] = first++;
    return count;
}

static void take_from_pilot(const attempt *a, int start, int64_t size, double *x)
{
    const hwc_layout at = layout_of(a->model);
    for (int64_t i = 0; i < size; i++) {
        const int of_slope = i == HWC_BETA || i == at.trend;
        const int of_seasons = (i >= HWC_GAMMA && i < at.level) || i >= at.factors;
        if (start == PILOT_ALL || !(of_slope || (of_seasons && start == PILOT_LEVEL)))
            x[i] = a->pilot[i];
    }
}

static int next_problem(hwc_workload *work, hwc_problem *problem)
{
    schedule *s = (schedule *)work;
    while (s->taken == s->count) {
        if (s->next == s->end) return 0;
        s->count = list_starts(s, s->next++, s->starts);
        s->taken = 0;
        /* The rival is from earlier rounds: the starts of this one may not have ended. A robust
         * loss has none, as its minima are too close together to tell apart. */
        s->rival_loss = work->model->robust ? HUGE_VAL : s->next[-1].loss;
        if (s->count) copy(s->rival, s->next[-1].parameters, HWC_GAMMA + work->model->seasons);
    }
    attempt *a = s->next - 1;
    const prepared *series = a->series;
    const int64_t used = hwc_points_used_up(a->model);
    const int start = s->starts[s->taken], is_pilot = s->round == PILOT_ROUND;
    if (a->model->initial != HWC_ESTIMATED) copy(s->x, a->parameters, layout_of(a->model).size);
    const int guarded = hwc_set_start(a->model, series, kind_of(s->round),
                                      start < 0 ? STILL_START : start, s->x, s->lower, s->upper);
    if (start < STILL_START) take_from_pilot(a, start, work->size, s->x);
    *problem = (hwc_problem){.ticket = {a, s->round * MOST_STARTS + s->taken++},
                             .y = series->y + used,
                             .regressors = series->regressors + used * a->model->regressors,
                             .length = is_pilot ? pilot_length(a) : length_of(a),
                             .x = s->x,
                             .lower = s->lower,
                             .upper = s->upper,
                             .typical = series->typical,
                             .first_scale = series->first_scale,
                             .guarded = guarded,
                             .bar = s->round < FIRST_ROUND ? HUGE_VAL : a->bar,
                             .rival_loss = s->rival_loss,
                             .rival = s->rival,
                             .only_looks = s->round == LOOK_ROUND};
    return 1;
}

static void gather_from(const double *values, int stride, int64_t count, double *to)
{
    for (int64_t i = 0; i < count; i++) to[i] = values[i * stride];
}

/* Ties go to the earlier start, in whatever order the lanes finish. */
static int beats(const hwc_solution *solution, double loss, int start)
{
    return solution->loss < loss || (solution->loss == loss && solution->ticket.start < start);
}

static void keep_best(hwc_workload *work, const hwc_solution *solution)
{
    attempt *best = solution->ticket.owner;
    const int round = ((schedule *)work)->round;
    best->evaluations += solution->evaluations;
    if (!isfinite(solution->loss)) {
        best->infeasible_starts += round > LOOK_ROUND;
        return;
    }
    if (round == PILOT_ROUND) {
        if (!beats(solution, best->pilot_loss, best->pilot_start)) return;
        best->pilot_loss = solution->loss, best->pilot_start = solution->ticket.start;
        gather_from(solution->variables, solution->stride, work->size, best->pilot);
        return;
    }
    if (round == LOOK_ROUND) {
        if (beats(solution, best->look_loss, best->look_start))
            best->look_loss = solution->loss, best->look_start = solution->ticket.start;
        return;
    }
    if (!beats(solution, best->loss, best->start)) return;
    double weights[HWC_WEIGHTS] = {0};
    gather_from(solution->parameters, solution->stride, HWC_GAMMA + work->model->seasons, weights);
    /* The slack lets in what the guarded round leaves on its limit. */
    if (best->model->guarded && weights[HWC_BETA] > 0 &&
        !hwc_is_stable(best->model, weights, HWC_STABLE_SHARE + 1e-6)) {
        best->unstable_loss = fmin(best->unstable_loss, solution->loss);
        return;
    }
    best->loss = solution->loss;
    best->start = solution->ticket.start;
    best->converged = solution->converged;
    gather_from(solution->parameters, solution->stride, layout_of(work->model).size,
                best->parameters);
}

int hwc_run_rounds(attempt *attempts, int64_t count, int staged, const fit_options *options,
                   double *x)
{
    if (!count) return HWC_DONE;
    const hwc_layout at = layout_of(attempts->model);
    schedule s = {.work = {.model = attempts->model,
                           .size = estimates_seasons(attempts->model) ? at.size : at.factors,
                           .next = next_problem,
                           .report = keep_best,
                           .effort = options->effort,
                           .cancel = options->cancel},
                  .end = attempts + count,
                  .staged = staged && !options->minimizer,
                  .x = x};
    for (attempt *a = attempts; a < s.end; a++) s.work.damped |= a->model->lower[HWC_PHI] < 1;
    int outcome = HWC_DONE;
    for (s.round = 0; s.round < ROUNDS && outcome == HWC_DONE; s.round++) {
        int64_t problems = s.work.capacity = 0;
        for (attempt *a = attempts; a < s.end; a++) {
            const int starts = list_starts(&s, a, s.starts);
            problems += starts;
            if (starts)
                s.work.capacity = larger(s.work.capacity,
                                         s.round == PILOT_ROUND ? pilot_length(a) : length_of(a));
        }
        s.next = attempts, s.count = s.taken = 0;
        if (problems)
            outcome = options->minimizer ? hwc_solve_with(&s.work, options->minimizer)
                                         : hwc_solve(&s.work, options->backend, problems);
    }
    return outcome;
}
