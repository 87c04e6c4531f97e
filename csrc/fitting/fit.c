/* Opens a record for each series and model, has it searched, and closes it. */
#include "fitting/rounds.h"
#include "forecasting/widening.h"
#include "series/medians.h"
#include "simd/vec.h"
#include "smoothing/boxcox.h"
#include "smoothing/filter.h"
#include "smoothing/stability.h"

typedef struct {
    const fit_options *options;
    const hwc_pool *pool;
    const hwc_series *series;
    double *table;
    int64_t width;

    /* The run of models that shares the lanes now, and where its records begin in a row. */
    const hwc_model *models;
    int count;
    int64_t column, record_size;

    survey *surveys;    /* per series */
    units *units;       /* per series */
    prepared *prepared; /* per series */
    attempt *attempts;  /* per series and model of the run */
    double *parameters; /* of the attempts */
    double *x, *scratch;
} driver;

static int shares_lanes(const hwc_model *a, const hwc_model *b)
{
    return (a->trend == HWC_MUL) == (b->trend == HWC_MUL) && a->season == b->season &&
           a->seasons == b->seasons && !memcmp(a->period, b->period, sizeof a->period) &&
           a->classic == b->classic && a->relative == b->relative && a->ar1 == b->ar1 &&
           a->robust == b->robust && a->trims == b->trims && a->loss_horizon == b->loss_horizon &&
           !memcmp(a->coupled, b->coupled, sizeof a->coupled) && a->brown == b->brown &&
           a->initial == b->initial && a->boxcox == b->boxcox && a->lambda == b->lambda &&
           a->held_seasons == b->held_seasons && a->loss_stride == b->loss_stride &&
           a->tolerance == b->tolerance;
}

static double *row_of(const driver *d, int64_t position)
{
    return d->table + d->series->rows[position] * d->width;
}

static double *record_of(const driver *d, int64_t position, int member)
{
    return row_of(d, position) + d->column + member * d->record_size;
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

/* A gap at the end tells nothing, so estimates leave it out, as far as a decomposition allows. */
static int64_t end_of(const hwc_model *model, const double *y, const survey *found)
{
    const int64_t least = smaller(found->first + 2 * longest_period(model), found->length);
    return larger(without_last_gap(y, found->length), least);
}

static int choose_transform(driver *d, const hwc_model *model, int64_t position, double *record)
{
    const survey *found = &d->surveys[position];
    double lambda = model->lambda;
    if (model->boxcox == HWC_AUTO_BOXCOX) {
        const double *y = values_of(d, position);
        lambda = hwc_guerrero(y, end_of(model, y, found), shortest_period(model), d->scratch);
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
    hwc_find_aliases(&own, y, raw, count, length, left_out, d->scratch);
    for (int j = 0; j < count && !d->pool->automatic; j++) {
        if (!left_out[j]) continue;
        hwc_find_aliases(&level_only, y, raw, count, length, left_out, d->scratch);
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
    const hwc_model *last = d->pool->models + d->pool->count - 1;
    double *marks = row_of(d, position) + d->width - hwc_record_size(last);
    if (model->regressors && d->pool->automatic && model == last)
        screen_regressors(d, model, position, record);
    else if (d->pool->automatic)
        copy(record + left_out_at(model), marks + left_out_at(last), model->regressors);
    record[HWC_ESTIMATES] =
        (double)(hwc_count_estimates(model) -
                 (d->pool->automatic ? hwc_count_idle(model, y, found, record) : 0));
    if (choose_transform(d, model, position, record) ||
        hwc_check_domain(model, y, found, record, record) ||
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

/* Sets up the attempt of a record that was admitted. The series is prepared once for a run. */
static void open_attempt(driver *d, int64_t position, int member, int *is_prepared)
{
    const hwc_model *model = &d->models[member];
    const survey *found = &d->surveys[position];
    const int64_t origin = origin_of(model, found);
    const double *regressors = regressors_of(model, d->series, d->series->rows[position]);
    double *record = record_of(d, position, member);
    attempt *best = attempt_of(d, position, member);
    prepared *s = &d->prepared[position];
    units *in = &d->units[position];
    if (!*is_prepared) {
        const double *y = values_of(d, position) + origin;
        const double *x = regressors ? regressors + origin * model->regressors : NULL;
        const int64_t length = end_of(model, values_of(d, position), found) - origin;
        if (hwc_prepare(model, y, x, length, record, s, in)) return;
        s->doubts = s->has_gaps && !d->pool->blended && hwc_has_telling_gaps(y, length);
    }
    *is_prepared = 1;
    if (model->robust)
        record[robust_at(model) + HWC_INITIAL_SCALE] =
            model->given_scale ? model->given_scale
                               : s->first_scale * (model->relative ? 1 : in->scale);
    if (model->initial == HWC_GIVEN) {
        set_given_state(model, record, best->parameters);
        hwc_to_units(model, in, best->parameters);
    } else if (model->initial != HWC_ESTIMATED) {
        hwc_apply_scheme(model, s, best->parameters);
    }
    /* Factors from a decomposition are estimates too. */
    if (decomposes(model) && !estimates_seasons(model))
        record[HWC_ESTIMATES] += s->factor_estimates;
    if (d->options->rules)
        best->bar = d->options->rules->bar(d->pool, model, found, row_of(d, position), record,
                                           d->models + d->count) /
                    (in->scale * in->scale);
    if (hwc_count_estimates(model)) {
        best->series = s;
        return;
    }
    double lower[HWC_WEIGHTS + 2], upper[HWC_WEIGHTS + 2];
    hwc_set_start(model, s, STANDARD, 0, best->parameters, lower, upper);
    best->loss = 0;
    best->converged = 1;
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
    const double *y = values_of(d, position);
    const double *regressors = regressors_of(model, d->series, d->series->rows[position]);
    record[HWC_GAP_STATE] = HWC_NO_GAP_YET;
    hwc_filter(model, record, y, regressors, found->length, found->observed, NULL);
    if (model->uncertain) hwc_note_evidence(model, record, y, regressors, found->length);
    const double scale = d->units[position].scale;
    if (d->options->rules && is_ok(record))
        d->options->rules->judge(d->pool, model, found, record, best->loss * scale * scale);
}

static int fit_run(driver *d)
{
    const int64_t size = layout_of(d->models).size, count = d->series->count * d->count;
    fill(d->parameters, 0, count * size);
    for (int64_t i = 0; i < count; i++)
        d->attempts[i] = (attempt){.model = d->models + i % d->count,
                                   .bar = HUGE_VAL,
                                   .loss = HUGE_VAL,
                                   .unstable_loss = HUGE_VAL,
                                   .look_loss = HUGE_VAL,
                                   .parameters = d->parameters + i * size};
    for (int64_t position = 0; position < d->series->count; position++) {
        if (is_cancelled(d->options->cancel)) return HWC_CANCELLED;
        for (int member = d->count, is_prepared = 0; member--;) {
            admit(d, position, member);
            if (is_ok(record_of(d, position, member)))
                open_attempt(d, position, member, &is_prepared);
        }
    }
    /* A pool has enough problems to fill the lanes, and would only wait for a second stage. */
    const int outcome = hwc_run_rounds(d->attempts, count, !d->pool->automatic, d->options, d->x);
    if (outcome != HWC_DONE) return outcome;
    for (int64_t position = 0; position < d->series->count; position++)
        for (int member = 0; member < d->count; member++) close_record(d, position, member);
    return is_cancelled(d->options->cancel) ? HWC_CANCELLED : HWC_DONE;
}

/* Clears the rows, fails those that no model can take, and returns the longest other series. */
static int64_t survey_all(driver *d)
{
    const hwc_model *models = d->pool->models;
    int64_t longest = 0;
    for (int64_t position = 0; position < d->series->count; position++) {
        const int64_t index = d->series->rows[position], length = d->series->length[index];
        double *row = row_of(d, position), *record = row;
        survey *found = &d->surveys[position];
        fill(row, 0, d->width);
        if (!hwc_survey(values_of(d, position), regressors_of(models, d->series, index),
                        models->regressors, length, found, row) &&
            !found->observed)
            FAIL(row, length ? HWC_ALL_MISSING : HWC_EMPTY, .count = length);
        if (is_ok(row)) hwc_set_aside_wild_start(d->pool, values_of(d, position), found);
        if (is_ok(row)) longest = larger(longest, length);
        for (int i = 1; i < d->pool->count; i++) {
            record += hwc_record_size(&models[i - 1]);
            copy(record, row, HWC_FIELDS);
        }
    }
    return longest;
}

/* How many models up to `last` can share the lanes. */
static int run_length(const hwc_pool *pool, const hwc_model *last)
{
    int count = 1;
    while (count <= last - pool->models && shares_lanes(last, last - count)) count++;
    return count;
}

/* Room in an arena of doubles for `count` values of a type that needs no stricter alignment. */
#define TAKE(memory, type, count) (type *)take(memory, (count) * (int64_t)((sizeof(type) + 7) / 8))

static void lay_out(driver *d, arena *memory, int64_t n)
{
    const int64_t regressors = d->pool->models->regressors;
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
    d->prepared = TAKE(memory, prepared, count);
    d->x = take(memory, size);
    d->scratch =
        take(memory, larger((2 + robust) * n, (regressors + 1) * larger(n, regressors + 2)));
    /* What only the preparation needs is shared. */
    prepared s = {.own_net = take(memory, regressors || robust ? n : 0), .scratch = d->scratch};
    s.adjusted = take(memory, n);
    /* A pool has other candidates for a series of mostly equal values. */
    s.ties = d->pool->automatic ? EXACT_TIES : NEAR_TIES;
    for (int64_t i = 0; i < count; i++) {
        const int64_t length = is_ok(row_of(d, i)) ? d->surveys[i].length : 0;
        double *shift = take(memory, regressors), *spread = take(memory, regressors);
        s.y = take(memory, length);
        s.regressors = take(memory, length * regressors);
        s.coefficients = take(memory, regressors);
        s.factors = take(memory, size);
        if (d->units) {
            d->units[i] = (units){.shift = shift, .spread = spread};
            d->prepared[i] = s;
        }
    }
}

int hwc_fit_models(const hwc_pool *pool, const hwc_series *series, double *table,
                   const fit_options *options)
{
    driver d = {.options = options,
                .pool = pool,
                .series = series,
                .table = table,
                .width = hwc_row_size(pool),
                .surveys = calloc((size_t)series->count + 1, sizeof(survey))};
    if (!d.surveys) return HWC_NO_MEMORY;
    const int64_t longest = survey_all(&d);
    arena memory = {NULL, 0};
    lay_out(&d, &memory, longest);
    void *block = back(&memory);
    int outcome = block ? HWC_DONE : HWC_NO_MEMORY;
    if (block) lay_out(&d, &memory, longest);

    /* The richer models come later in a pool, and set the bar for the simpler ones. */
    d.column = d.width;
    for (d.models = pool->models + pool->count; d.models > pool->models && outcome == HWC_DONE;) {
        d.count = run_length(pool, d.models - 1);
        d.models -= d.count;
        d.record_size = hwc_record_size(d.models);
        d.column -= d.count * d.record_size;
        outcome = fit_run(&d);
    }
    free(block);
    free(d.surveys);
    return outcome;
}
