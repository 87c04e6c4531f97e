#include "fitting/rounds.h"
#include "search/backend.h"
#include "smoothing/stability.h"

/* The longer a series, the smaller the weights that matter, and the further they are from any
 * standard start. So a long one first gets a look at each rung of a ladder of fixed weights. One
 * search begins at the best. A weight of zero is often a minimum of its own, so another begins
 * beside it with every weight above zero. The standard starts then have those two to beat. */
#define LONG_SERIES 8000

/* A later round is for the fits that an earlier one left wanting. */
enum { LOOK_ROUND, FIRST_ROUND, SECOND_ROUND, FALLBACK_ROUND, GUARDED_ROUND, ROUNDS };

typedef struct {
    int kind, first, end;
} start_list;

typedef struct {
    hwc_workload work; /* first, so that its callbacks can find the rest */
    attempt *next, *end;
    int round, staged;
    start_list starts; /* those that are left of the attempt before `next` */
    double rival_loss, rival[HWC_WEIGHTS];
    double *x, lower[HWC_WEIGHTS + 2], upper[HWC_WEIGHTS + 2];
} schedule;

static int64_t length_of(const attempt *a)
{
    return a->series->length - hwc_points_used_up(a->model);
}

static int is_long(const attempt *a)
{
    return a->series->length >= LONG_SERIES && hwc_count_starts(a->model, STANDARD) > 1;
}

static start_list all_starts(const attempt *a, int kind, int are_wanted)
{
    return (start_list){kind, 0, are_wanted ? hwc_count_starts(a->model, kind) : 0};
}

/* On a long series an additive model's start is infeasible only because its weights are unstable,
 * which no flat state would mend. */
static int needs_fallback(const attempt *a)
{
    return a->infeasible_starts && (is_multiplicative(a->model) || !isfinite(a->look_loss));
}

/* Those that an attempt has in this round. */
static start_list list_starts(const schedule *s, const attempt *a)
{
    if (!a->series || a->series->doubts != s->work.doubts) return (start_list){0};
    if (s->round == LOOK_ROUND) return all_starts(a, LADDER, is_long(a));
    if (s->round == FALLBACK_ROUND) return all_starts(a, FALLBACK, needs_fallback(a));
    if (s->round == GUARDED_ROUND) return all_starts(a, GUARDED, a->unstable_loss < a->loss);
    const int is_first = s->round == FIRST_ROUND;
    if (isfinite(a->look_loss))
        return is_first ? (start_list){LADDER, 0, 1 + (lifted(a->rung) != a->rung)}
                        : all_starts(a, STANDARD, 1);
    if (!s->staged) return all_starts(a, STANDARD, is_first);
    return is_first ? (start_list){STANDARD, 0, 1}
                    : (start_list){STANDARD, 1, hwc_count_starts(a->model, STANDARD)};
}

static int next_problem(hwc_workload *work, hwc_problem *problem)
{
    schedule *s = (schedule *)work;
    while (s->starts.first == s->starts.end) {
        if (s->next == s->end) return 0;
        const attempt *a = s->next++;
        s->starts = list_starts(s, a);
        /* The rival is from earlier rounds: the starts of this one may not have ended. A robust
         * loss has none, as its minima are too close together to tell apart. */
        s->rival_loss = work->model->robust ? HUGE_VAL : a->loss;
        for (int i = 0; i < HWC_GAMMA + work->model->seasons; i++) s->rival[i] = a->parameters[i];
    }
    attempt *a = s->next - 1;
    const prepared *series = a->series;
    const int64_t used = hwc_points_used_up(a->model);
    int start = s->starts.first++;
    if (s->round == FIRST_ROUND && s->starts.kind == LADDER)
        start = start ? lifted(a->rung) : a->rung;
    if (a->model->initial != HWC_ESTIMATED) copy(s->x, a->parameters, layout_of(a->model).size);
    const int guarded =
        hwc_set_start(a->model, series, s->starts.kind, start, s->x, s->lower, s->upper);
    *problem = (hwc_problem){.ticket = {a, s->round * RUNGS + start},
                             .y = series->y + used,
                             .regressors = series->regressors + used * a->model->regressors,
                             .length = length_of(a),
                             .x = s->x,
                             .lower = s->lower,
                             .upper = s->upper,
                             .typical = series->typical,
                             .first_scale = series->first_scale,
                             .guarded = guarded,
                             .bar = a->bar,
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
    if (round == LOOK_ROUND) {
        if (!beats(solution, best->look_loss, best->rung)) return;
        best->look_loss = solution->loss;
        best->rung = solution->ticket.start;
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

static int first_free_weight(const hwc_model *model)
{
    int i = 0;
    while (i < HWC_GAMMA && model->lower[i] == model->upper[i]) i++;
    return i;
}

static int run_each_round(schedule *s, attempt *attempts, const fit_options *options)
{
    int outcome = HWC_DONE;
    for (s->round = 0; s->round < ROUNDS && outcome == HWC_DONE; s->round++) {
        int64_t problems = 0;
        s->work.capacity = 0;
        for (attempt *a = attempts; a < s->end; a++) {
            const start_list starts = list_starts(s, a);
            problems += starts.end - starts.first;
            if (starts.end > starts.first)
                s->work.capacity = larger(s->work.capacity, length_of(a));
        }
        s->next = attempts;
        if (problems)
            outcome = options->minimizer ? hwc_solve_with(&s->work, options->minimizer)
                                         : hwc_solve(&s->work, options->backend, problems);
    }
    return outcome;
}

int hwc_run_rounds(attempt *attempts, int64_t count, int staged, const fit_options *options,
                   double *x)
{
    if (!count) return HWC_DONE;
    const hwc_layout at = layout_of(attempts->model);
    schedule s = {.work = {.model = attempts->model,
                           .first = HWC_GAMMA,
                           .size = estimates_seasons(attempts->model) ? at.size : at.factors,
                           .next = next_problem,
                           .report = keep_best,
                           .effort = options->effort,
                           .cancel = options->cancel},
                  .end = attempts + count,
                  .staged = staged && !options->minimizer,
                  .x = x};
    int any_doubts = 0;
    for (const attempt *a = attempts; a < s.end; a++) {
        s.work.damped |= a->model->lower[HWC_PHI] < 1;
        s.work.first = smaller(s.work.first, first_free_weight(a->model));
        any_doubts |= a->series && a->series->doubts;
    }
    int outcome = HWC_DONE;
    for (; s.work.doubts <= any_doubts && outcome == HWC_DONE; s.work.doubts++)
        outcome = run_each_round(&s, attempts, options);
    return outcome;
}
