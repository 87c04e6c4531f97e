/* Turns series and candidates into a stream of problems, and solutions into records. */
#include "fitting/fit.h"
#include "fitting/prepare.h"
#include "search/backend.h"
#include "simd/vec.h"
#include "smoothing/boxcox.h"
#include "smoothing/filter.h"
#include "smoothing/stability.h"

#define MOST_STARTS 8 /* in one round */

/* The best that the starts of one series and model have reached so far. */
typedef struct {
    double loss;
    double *parameters; /* in the optimiser's units */
    int start, converged;
    int infeasible_starts;
    double unstable_loss; /* the lowest that a guarded model had to turn down */
    const hwc_model *model;
    int64_t evaluations;
} attempt;

typedef struct {
    hwc_workload work; /* first, so that its callbacks can find the rest */
    const fit_options *options;
    const hwc_pool *pool;
    const hwc_series *series;
    double *table;
    int64_t width;

    /* The run of models that shares the lanes now, and where its records begin in a row. */
    const hwc_model *models;
    int count;
    int64_t column, record_size;
    int round;

    /* The next problem. */
    int64_t position;
    int member, start, starts;
    int is_prepared;

    survey *surveys;    /* per series */
    units *units;       /* per series */
    attempt *attempts;  /* per series and model of the run */
    double *parameters; /* of the attempts */
    prepared current;
    double *x, *lower, *upper;
} driver;

static int shares_lanes(const hwc_model *a, const hwc_model *b)
{
    return (a->trend == HWC_MUL) == (b->trend == HWC_MUL) && a->season == b->season &&
           a->seasons == b->seasons && !memcmp(a->period, b->period, sizeof a->period) &&
           a->classic == b->classic && a->relative == b->relative && a->ar1 == b->ar1 &&
           a->robust == b->robust && a->loss_horizon == b->loss_horizon &&
           !memcmp(a->coupled, b->coupled, sizeof a->coupled) && a->brown == b->brown &&
           a->initial == b->initial && a->boxcox == b->boxcox && a->lambda == b->lambda &&
           a->held_seasons == b->held_seasons;
}

static double *record_of(const driver *d, int64_t position, int member)
{
    return d->table + d->series->rows[position] * d->width + d->column + member * d->record_size;
}

static const double *values_of(const driver *d, int64_t position)
{
    return d->series->values + d->series->start[d->series->rows[position]];
}

static attempt *attempt_of(const driver *d, int64_t position, int member)
{
    return &d->attempts[position * d->count + member];
}

/* A given state belongs to the first point, observed or not; the others to the first observed. */
static int64_t origin_of(const hwc_model *model, const survey *found)
{
    return model->initial == HWC_GIVEN ? 0 : found->first;
}

static int choose_transform(driver *d, const hwc_model *model, int64_t position, double *record)
{
    const survey *found = &d->surveys[position];
    double lambda = model->lambda;
    if (model->boxcox == HWC_AUTO_BOXCOX) {
        lambda = hwc_guerrero(values_of(d, position), found->length, shortest_period(model),
                              d->current.scratch);
        if (found->zeros) lambda = fmax(lambda, 0.1);
    }
    record[HWC_LAMBDA] = lambda;
    /* Subtracting 1 from tiny powers would round the series away, and an additive model does not
     * care about the shift. */
    const double largest = model->boxcox ? pow(lambda > 0 ? found->high : found->low, lambda) : 1;
    record[HWC_ANCHOR] = is_multiplicative(model) || !(largest < 1e-3);
    /* A given level has had that 1 subtracted, and is only as exact as what was left. */
    const int coarse = model->initial == HWC_GIVEN && largest > 0 && largest < 1e-13;
    return coarse ? FAIL(record, HWC_COARSE_STATE) : HWC_OK;
}

static void set_given_state(const hwc_model *model, const double *record, double *parameters)
{
    const hwc_layout at = layout_of(model);
    copy(parameters + at.level, model->given, 2);
    copy(parameters + at.factors, model->given + 2, at.size - at.factors);
    parameters[at.level] += level_shift(record);
}

/* A pool leaves out the regressors that it cannot use; a single model refuses them. */
static int screen_regressors(driver *d, const hwc_model *model, int64_t position, double *record)
{
    const int count = model->regressors;
    const int64_t length = d->surveys[position].length;
    const double *y = values_of(d, position);
    const double *raw = regressors_of(model, d->series, d->series->rows[position]);
    const span own =
        hwc_span_of(d->pool->models, d->pool->count, length - d->surveys[position].first);
    const span level_only = {.seasons = 0};
    double *left_out = record + left_out_at(model);
    hwc_find_aliases(&own, y, raw, count, length, left_out, d->current.scratch);
    for (int j = 0; j < count && !d->pool->automatic; j++) {
        if (!left_out[j]) continue;
        hwc_find_aliases(&level_only, y, raw, count, length, left_out, d->current.scratch);
        return FAIL(record, left_out[j] ? HWC_COLLINEAR : HWC_SPANNED, .column = j);
    }
    return HWC_OK;
}

/* Opens a record: either ready for solutions or failed. */
static void admit(driver *d, int64_t position, int member)
{
    const hwc_model *model = &d->models[member];
    const survey *found = &d->surveys[position];
    const double *y = values_of(d, position);
    double *record = record_of(d, position, member);
    if (!is_ok(record)) return;
    /* What a pool leaves out needs no points; a single model is first of all too short. */
    const double *first = record - d->column - member * d->record_size;
    if (model->regressors && d->pool->automatic && record == first)
        screen_regressors(d, model, position, record);
    else if (d->pool->automatic)
        copy(record + left_out_at(model), first + left_out_at(d->pool->models), model->regressors);
    record[HWC_ESTIMATES] =
        (double)(hwc_count_estimates(model) -
                 (d->pool->automatic ? hwc_count_idle(model, y, found, record) : 0));
    if (choose_transform(d, model, position, record) || hwc_check_domain(model, y, found, record) ||
        hwc_check_length(model, y, found, record))
        return;
    if (d->options->rules && !d->options->rules->suits(d->pool, model, found, record)) {
        FAIL(record, HWC_UNSUITED);
        return;
    }
    if (model->regressors && !d->pool->automatic && screen_regressors(d, model, position, record))
        return;
    record[HWC_SKIPPED] = (double)(origin_of(model, found) + hwc_points_used_up(model));
}

/* Gets the series at hand ready, once for all models that share it. */
static int prepare_series(driver *d, const hwc_model *model, double *record)
{
    const survey *found = &d->surveys[d->position];
    const int64_t origin = origin_of(model, found);
    const double *regressors = regressors_of(model, d->series, d->series->rows[d->position]);
    units *in = &d->units[d->position];
    if (!d->is_prepared) {
        if (hwc_prepare(model, values_of(d, d->position) + origin,
                        regressors ? regressors + origin * model->regressors : NULL,
                        found->length - origin, record, &d->current, in))
            return 0;
        d->is_prepared = 1;
    }
    if (model->robust)
        record[robust_at(model) + HWC_INITIAL_SCALE] =
            model->given_scale ? model->given_scale
                               : d->current.first_scale * (model->relative ? 1 : in->scale);
    if (model->initial == HWC_GIVEN) {
        set_given_state(model, record, d->x);
        hwc_to_units(model, in, d->x);
    } else if (model->initial != HWC_ESTIMATED) {
        hwc_apply_scheme(model, &d->current, d->x);
    }
    return 1;
}

static int takes_part(const attempt *best, int round)
{
    if (round == FALLBACK_ROUND) return best->infeasible_starts;
    return round == STANDARD_ROUND || best->unstable_loss < best->loss;
}

/* Moves on to the next record that needs solving. Returns 0 when there is none. */
static int next_record(driver *d)
{
    while (d->position < d->series->count) {
        if (++d->member == d->count) {
            d->member = -1;
            d->position++;
            d->is_prepared = 0;
            continue;
        }
        const hwc_model *model = &d->models[d->member];
        double *record = record_of(d, d->position, d->member);
        attempt *best = attempt_of(d, d->position, d->member);
        if (d->round == STANDARD_ROUND) admit(d, d->position, d->member);
        if (!is_ok(record) || !takes_part(best, d->round) || !prepare_series(d, model, record))
            continue;
        /* Factors from a decomposition are estimates too. */
        if (d->round == STANDARD_ROUND && decomposes(model) && !estimates_seasons(model))
            record[HWC_ESTIMATES] += d->current.factor_estimates;
        d->start = 0;
        d->starts = hwc_count_starts(model, d->round);
        if (hwc_count_estimates(model)) return 1;
        /* Nothing to search for. */
        hwc_set_start(model, &d->current, d->round, 0, d->x, d->lower, d->upper);
        copy(best->parameters, d->x, layout_of(model).size);
        best->loss = 0;
        best->converged = 1;
    }
    d->start = d->starts = 0;
    return 0;
}

static int next_problem(hwc_workload *work, hwc_problem *problem)
{
    driver *d = (driver *)work;
    if (d->start == d->starts && !next_record(d)) return 0;
    const hwc_model *model = &d->models[d->member];
    const prepared *s = &d->current;
    const int64_t used = hwc_points_used_up(model);
    const int guarded = hwc_set_start(model, s, d->round, d->start, d->x, d->lower, d->upper);
    const int rank = d->round * MOST_STARTS + d->start++;
    *problem = (hwc_problem){.ticket = {attempt_of(d, d->position, d->member), rank},
                             .y = s->y + used,
                             .regressors = s->regressors + used * model->regressors,
                             .length = s->length - used,
                             .x = d->x,
                             .lower = d->lower,
                             .upper = d->upper,
                             .typical = s->typical,
                             .first_scale = s->first_scale,
                             .guarded = guarded};
    return 1;
}

static void keep_best(hwc_workload *work, const hwc_solution *solution)
{
    attempt *best = solution->ticket.owner;
    const int start = solution->ticket.start;
    best->evaluations += solution->evaluations;
    if (!isfinite(solution->loss)) {
        best->infeasible_starts++;
        return;
    }
    /* Ties go to the earlier start, in whatever order the lanes finish. */
    if (solution->loss > best->loss || (solution->loss == best->loss && start > best->start))
        return;
    double weights[HWC_WEIGHTS];
    for (int i = 0; i < HWC_GAMMA + work->model->seasons; i++)
        weights[i] = solution->parameters[i * solution->stride];
    /* The slack lets in what the guarded round leaves on its limit. */
    if (best->model->guarded && weights[HWC_BETA] > 0 &&
        !hwc_is_stable(best->model, weights, HWC_STABLE_SHARE + 1e-6)) {
        best->unstable_loss = fmin(best->unstable_loss, solution->loss);
        return;
    }
    best->loss = solution->loss;
    best->start = start;
    best->converged = solution->converged;
    for (int64_t i = 0, size = layout_of(work->model).size; i < size; i++)
        best->parameters[i] = solution->parameters[i * solution->stride];
}

/* Moves what the factors have in common into the level, which changes no prediction. */
static void normalize_seasons(const hwc_model *model, double *parameters)
{
    const hwc_layout at = layout_of(model);
    double *factors = parameters + at.factors;
    for (int k = 0; k < model->seasons; factors += model->period[k++]) {
        double mean = 0;
        for (int64_t i = 0; i < model->period[k]; i++) mean += factors[i];
        mean /= (double)model->period[k];
        if (model->season == HWC_MUL) {
            for (int64_t i = 0; i < model->period[k]; i++) factors[i] /= mean;
            parameters[at.level] *= mean;
            if (model->trend == HWC_ADD) parameters[at.trend] *= mean;
        } else if (model->trend != HWC_MUL) {
            for (int64_t i = 0; i < model->period[k]; i++) factors[i] -= mean;
            parameters[at.level] += mean;
        }
    }
}

static void close_record(driver *d, int64_t position, int member)
{
    const hwc_model *model = &d->models[member];
    const survey *found = &d->surveys[position];
    double *record = record_of(d, position, member), *parameters = record + HWC_FIELDS;
    if (!is_ok(record)) return;
    const attempt *best = attempt_of(d, position, member);
    record[HWC_EVALUATIONS] = (double)best->evaluations;
    if (!isfinite(best->loss)) {
        FAIL(record, HWC_NO_FEASIBLE_START);
        return;
    }
    record[HWC_CONVERGED] = best->converged;
    record[HWC_NONNEGATIVE] = !found->negatives;
    record[HWC_SET_ASIDE] = found->set_aside;
    const hwc_layout at = layout_of(model);
    copy(parameters, best->parameters, at.size);
    record[HWC_UNSTABLE] = !hwc_is_stable(model, parameters, 1);
    if (estimates_seasons(model)) normalize_seasons(model, parameters);
    hwc_from_units(model, &d->units[position], parameters);
    /* Exactly as given, not as rounded on the way there and back. */
    if (model->initial == HWC_GIVEN) set_given_state(model, record, parameters);
    hwc_filter(model, record, values_of(d, position),
               regressors_of(model, d->series, d->series->rows[position]), found->length, NULL);
    const double scale = d->units[position].scale;
    if (d->options->rules && is_ok(record))
        d->options->rules->judge(d->pool, model, found, record, best->loss * scale * scale, d->x);
}

static int fit_run(driver *d)
{
    const hwc_minimizer *minimizer = d->options->minimizer;
    const hwc_layout at = layout_of(d->models);
    int64_t problems = 0;
    d->work.model = d->models;
    d->work.size = estimates_seasons(d->models) ? at.size : at.factors;
    d->work.damped = 0;
    for (int i = 0; i < d->count; i++) {
        d->work.damped |= d->models[i].lower[HWC_PHI] < 1;
        problems += hwc_count_starts(&d->models[i], STANDARD_ROUND) * d->series->count;
    }
    for (int64_t i = 0; i < d->series->count * d->count; i++)
        d->attempts[i] = (attempt){.loss = HUGE_VAL,
                                   .unstable_loss = HUGE_VAL,
                                   .model = d->models + i % d->count,
                                   .parameters = d->parameters + i * at.size};
    for (d->round = 0; d->round < ROUNDS; d->round++) {
        d->position = d->is_prepared = 0;
        d->member = -1;
        if (!next_record(d)) continue;
        const int outcome = minimizer ? hwc_solve_with(&d->work, minimizer)
                                      : hwc_solve(&d->work, d->options->backend, problems);
        if (outcome != HWC_DONE) return outcome;
    }
    for (int64_t position = 0; position < d->series->count; position++)
        for (int member = 0; member < d->count; member++) close_record(d, position, member);
    return is_cancelled(d->work.cancel) ? HWC_CANCELLED : HWC_DONE;
}

/* Clears the rows, fails those that no model can take, and returns the longest other series. */
static int64_t survey_all(driver *d)
{
    const hwc_model *models = d->pool->models;
    int64_t longest = 0;
    for (int64_t position = 0; position < d->series->count; position++) {
        const int64_t index = d->series->rows[position], length = d->series->length[index];
        double *row = d->table + index * d->width, *record = row;
        survey *found = &d->surveys[position];
        fill(row, 0, d->width);
        if (!hwc_survey(values_of(d, position), regressors_of(models, d->series, index),
                        models->regressors, length, found, row) &&
            !found->observed)
            FAIL(row, length ? HWC_ALL_MISSING : HWC_EMPTY, .count = length);
        if (is_ok(row)) hwc_set_aside_wild_start(d->pool, values_of(d, position), found);
        if (is_ok(row)) longest = larger(longest, length);
        for (int i = 1; i < d->pool->count; i++)
            copy(record += hwc_record_size(&models[i - 1]), row, HWC_FIELDS);
    }
    return longest;
}

/* How many models from `first` on can share the lanes. */
static int run_length(const hwc_pool *pool, const hwc_model *first)
{
    int count = 1;
    while (first + count < pool->models + pool->count && shares_lanes(first, first + count))
        count++;
    return count;
}

/* Room in an arena of doubles for `count` values of a type that needs no stricter alignment. */
#define TAKE(memory, type, count) (type *)take(memory, (count) * (int64_t)((sizeof(type) + 7) / 8))

static void lay_out(driver *d, arena *memory)
{
    const int64_t n = d->work.capacity, regressors = d->pool->models->regressors;
    const int64_t count = d->series->count;
    int64_t size = 0, run = 0, robust = 0;
    for (int i = 0; i < d->pool->count; i++) {
        size = larger(size, layout_of(&d->pool->models[i]).size);
        robust |= d->pool->models[i].robust;
        run = larger(run, run_length(d->pool, &d->pool->models[i]));
    }
    d->attempts = TAKE(memory, attempt, count * run);
    d->parameters = take(memory, count * run * size);
    d->units = TAKE(memory, units, count);
    for (int64_t i = 0; i < count; i++) {
        double *shift = take(memory, regressors), *spread = take(memory, regressors);
        if (d->units) d->units[i] = (units){.shift = shift, .spread = spread};
    }
    prepared *s = &d->current;
    d->x = take(memory, size);
    d->lower = take(memory, HWC_WEIGHTS + 2);
    d->upper = take(memory, HWC_WEIGHTS + 2);
    s->y = take(memory, n);
    s->own_net = take(memory, regressors || robust ? n : 0);
    s->adjusted = take(memory, n);
    s->regressors = take(memory, n * regressors);
    s->coefficients = take(memory, regressors);
    s->factors = take(memory, size);
    s->scratch =
        take(memory, larger((2 + robust) * n, (regressors + 1) * larger(n, regressors + 2)));
}

int hwc_fit_models(const hwc_pool *pool, const hwc_series *series, double *table,
                   const fit_options *options)
{
    driver d = {.work = {.next = next_problem,
                         .report = keep_best,
                         .effort = options->effort,
                         .cancel = options->cancel},
                .options = options,
                .pool = pool,
                .series = series,
                .table = table,
                .width = hwc_row_size(pool),
                .surveys = calloc((size_t)series->count + 1, sizeof(survey))};
    if (!d.surveys) return HWC_NO_MEMORY;
    d.work.capacity = survey_all(&d);
    arena memory = {NULL, 0};
    lay_out(&d, &memory);
    void *block = back(&memory);
    int outcome = block ? HWC_DONE : HWC_NO_MEMORY;
    if (block) lay_out(&d, &memory);

    const hwc_model *end = pool->models + pool->count;
    for (d.models = pool->models; d.models < end && outcome == HWC_DONE; d.models += d.count) {
        d.count = run_length(pool, d.models);
        d.record_size = hwc_record_size(d.models);
        outcome = fit_run(&d);
        d.column += d.count * d.record_size;
    }
    free(block);
    free(d.surveys);
    return outcome;
}
