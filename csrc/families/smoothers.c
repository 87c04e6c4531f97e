/* A pool of exponential smoothing models as one candidate. */
#include "combining/judge.h"
#include "combining/pool.h"
#include "families/family.h"
#include "forecasting/widening.h"
#include "smoothing/filter.h"
#include "window/window.h"

/* Lighter models are left out of a look back, which would cost as much as the heavy ones'. */
#define WEIGHT_FOR_THE_PAST 0.04
#define WEIGHT_FOR_THE_FUTURE 1e-9

#define FOR_EACH_MODEL(model, record, pool)                                                        \
    for (const hwc_model *model = (pool)->models; model < (pool)->models + (pool)->count;          \
         record += record_size(model++))

static int fields(const hwc_candidate *own, hwc_field *list)
{
    (void)own;
    (void)list;
    return 0;
}

/* The last model asks least of a series, so its reason is the root. */
static void report(const hwc_pool *pool, const double *record, double *status)
{
    FOR_EACH_MODEL(model, record, pool)
    {
        if (is_ok(record)) return;
        if (model == pool->models + pool->count - 1) copy(status, record, FAULT_FIELDS);
    }
}

/* Moves the positions in a row to a series that begins so many points earlier. */
static void count_from_earlier(const hwc_pool *pool, double *record, double points)
{
    FOR_EACH_MODEL(model, record, pool)
    {
        record[is_ok(record) ? HWC_SKIPPED : HWC_FAULT_POSITION] += points;
    }
}

static int fit(const hwc_candidate *own, const hwc_series *views, double *const *records,
               double *const *statuses, const means *with)
{
    const int64_t width = hwc_row_size(own->pool), count = views->count;
    double *table = allocate(count * width);
    int64_t *start = calloc(2 * (size_t)count + 1, sizeof *start);
    int outcome = table && start ? HWC_DONE : HWC_NO_MEMORY;
    hwc_series latest = *views;
    if (outcome == HWC_DONE) {
        int64_t *length = start + count;
        for (int64_t i = 0; i < count; i++) {
            const double *z = views->values + views->start[i];
            const int64_t unused =
                own->most_points ? hwc_window_start(z, views->length[i], own->most_points) : 0;
            start[i] = views->start[i] + unused;
            length[i] = views->length[i] - unused;
        }
        latest.start = start;
        latest.length = length;
        outcome =
            hwc_fit(own->pool, &latest, table, with->backend, NULL, with->effort, with->cancel);
    }
    for (int64_t i = 0; i < count && outcome == HWC_DONE; i++) {
        copy(records[i], table + i * width, width);
        count_from_earlier(own->pool, records[i], (double)(start[i] - views->start[i]));
        report(own->pool, records[i], statuses[i]);
    }
    free(table);
    free(start);
    return outcome;
}

/* A stream keeps a plain filter for each model. */
static int64_t memo_bytes(const hwc_candidate *own)
{
    return own->pool->count * (int64_t)sizeof(plain_filter);
}

static void open_memo(const hwc_candidate *own, double *record, void *memo)
{
    plain_filter *next = memo;
    FOR_EACH_MODEL(model, record, own->pool) { hwc_start_plain_filter(next++, model, record); }
}

/* Returns whether any model failed. */
static int filter_all(const hwc_pool *pool, plain_filter *all, double z, const double *regressors)
{
    int any_failed = 0;
    for (plain_filter *p = all; p < all + pool->count; p++)
        if (is_ok(p->record)) any_failed |= filter_point(p, z, regressors, p->record);
    return any_failed;
}

static int update(const hwc_candidate *own, double *record, double *status, const double *z,
                  const double *regressors, int64_t length, void *memo)
{
    const int64_t zero = 0;
    if (!memo)
        hwc_update(own->pool, &(hwc_series){z, regressors, &zero, &length, &zero, 1}, record);
    else if (filter_all(own->pool, memo, *z, regressors)) hwc_weigh(own->pool, record);
    report(own->pool, record, status);
    return HWC_DONE;
}

static const double *heaviest(const hwc_pool *pool, const double *record, const hwc_model **found)
{
    const double *best = record;
    *found = pool->models;
    FOR_EACH_MODEL(model, record, pool)
    {
        if (record[HWC_WEIGHT] > best[HWC_WEIGHT]) {
            best = record;
            *found = model;
        }
    }
    return best;
}

/* The additive recursion from a state of zero. `rings` is scratch. */
INLINE void respond_as(const int seasons, const hwc_model *model, const double *record,
                       double *rings, int64_t horizon, double *values)
{
    runner r;
    runner_start_still(&r, seasons, model, record, rings);
    for (int64_t h = 0; h < horizon; h++) {
        values[h] += predict(&r);
        observe(&r, values[h]);
    }
}

/* A model of a pool on its way through the queries. */
typedef struct {
    const hwc_candidate *own;
    const hwc_model *model;
    const double *record;
    double share; /* of the weight of the models so far */
    int64_t horizon;
    /* For each lead: how errors grow, and what becomes of a slope and of a correction of 1. */
    double *growth, *climb, *fade;
    double *scratch; /* for a record */
} queried_model;

/* A trend may end once it has gone on for as long as the history lasted. */
INLINE void coast_on(const queried_model *one, runner *r, int64_t lead)
{
    if (one->own->trend_ends && (double)lead == one->record[HWC_ERRORS]) r->s.slope = 0;
    coast(r);
}

INLINE void measure_growth(const int seasons, const queried_model *one)
{
    double *growth = one->growth, sum = 0;
    fill(growth, 0, one->horizon);
    growth[0] = 1;
    if (one->horizon > 1)
        respond_as(seasons, one->model, one->record, one->scratch, one->horizon, growth);
    for (int64_t h = 0; h < one->horizon; h++) {
        sum += growth[h] * growth[h];
        growth[h] = sqrt(sum);
    }
}

NOINLINE void widen_growth(const hwc_model *model, const double *record, int64_t horizon,
                           double *growth)
{
    widening w;
    hwc_start_widening(&w, model, record, 0);
    for (int64_t h = 0; h < horizon; h++) growth[h] *= hwc_next_widening(&w, NULL, h);
}

/* Adds a model to running means of the centre and the deviation. Relative errors are taken to first
 * order: compounding them is what makes a noisy series' intervals explode. */
INLINE void add_answer(const queried_model *one, double sigma, double mean, double grown,
                       int64_t lead, double *cell)
{
    /* Growth goes on as a straight line in the series itself; compound growth rarely lasts. */
    if (one->own->scale == HWC_LOG && grown > 0) mean += log1p(grown) - grown;
    /* One point's size stands in for its error. */
    const int is_guess = one->record[HWC_ERRORS] <= 1;
    const double deviation =
        is_guess ? fabs(mean) : sigma * one->growth[lead] * (one->model->relative ? fabs(mean) : 1);
    const double apart = mean - cell[CENTRE];
    cell[CENTRE] += one->share * apart;
    cell[DEVIATION] += one->share * (deviation - cell[DEVIATION]);
    cell[DOUBT] += one->share * (apart * (mean - cell[CENTRE]) - cell[DOUBT]);
}

INLINE void answer_from_now(const int seasons, const queried_model *one, const questions *asked)
{
    const double sigma = sqrt(error_variance(one->record));
    runner r;
    /* A runner that only coasts writes nothing. */
    double *rings = (double *)one->record + factors_at(one->model);
    runner_start_as(&r, seasons, one->model, one->record, rings);
    r.is.growth = 0;
    const double level = r.s.level;
    for (int64_t q = 0, lead = 0; q < asked->count; q++) {
        for (; lead < asked->queries[q].lead; lead++) coast_on(one, &r, lead);
        const double part = regressors_part(one->model, one->record, asked->regressors, lead);
        add_answer(one, sigma, predict(&r) + part, r.s.prior - level, lead,
                   asked->cells + q * KNOTS);
    }
}

/* Coasting is linear in the state, so one coast from a state of 1 serves every origin. */
static void measure_coasting(const queried_model *one)
{
    runner r;
    runner_start_as(&r, 0, one->model, one->record, NULL);
    r.is.growth = 0;
    r.s = (state){.slope = 1, .carry = 1};
    for (int64_t lead = 0; lead < one->horizon; lead++) {
        one->climb[lead] = r.s.prior;
        one->fade[lead] = r.s.carry;
        coast_on(one, &r, lead);
    }
}

INLINE void answer_from_the_past(const int seasons, gap_filter *d, const queried_model *one,
                                 const questions *asked)
{
    const hwc_model *model = one->model;
    const double sigma = sqrt(error_variance(one->record));
    measure_coasting(one);
    copy(one->scratch, one->record, record_size(model));
    hwc_rewind(model, one->scratch);
    runner r;
    runner_start_as(&r, seasons, model, one->scratch, one->scratch + factors_at(model));
    r.is.growth = 0;
    if (d) start_gap_filter(d, r.is, &r.g, model, one->scratch);
    int64_t t = whole(one->record[HWC_SKIPPED] - (double)asked->start, HWC_MAX_LENGTH);
    for (int64_t q = 0; q < asked->count; q++) {
        const query next = asked->queries[q];
        double *cell = asked->cells + q * KNOTS;
        if (next.origin < t) {
            cell[CENTRE] = NAN;
            continue;
        }
        for (; t < next.origin; t++)
            observe_raw(&r, d, asked->z[t],
                        regressors_part(model, one->record, asked->regressors, t));
        const double prior = r.s.prior + r.s.slope * one->climb[next.lead];
        const double mean = with_season(r.is, prior, factor_ahead(&r, next.lead)) +
                            r.s.carry * one->fade[next.lead] +
                            regressors_part(model, one->record, asked->regressors, target_of(next));
        add_answer(one, sigma, mean, prior - r.s.level, next.lead, cell);
    }
}

NOINLINE void answer_through_gaps(const queried_model *one, const questions *asked)
{
    gap_filter d;
    if (one->model->seasons == 1) answer_from_the_past(1, &d, one, asked);
    else answer_from_the_past(one->model->seasons, &d, one, asked);
}

INLINE void answer_as(const int seasons, const queried_model *one, const questions *asked)
{
    measure_growth(seasons, one);
    if (!asked->z) {
        if (is_in_doubt(one->record))
            widen_growth(one->model, one->record, one->horizon, one->growth);
        answer_from_now(seasons, one, asked);
    } else if (had_gaps(one->record)) {
        answer_through_gaps(one, asked);
    } else {
        answer_from_the_past(seasons, NULL, one, asked);
    }
}

static void answer_from_memo(const hwc_candidate *own, const questions *asked)
{
    const plain_filter *all = asked->memo;
    double cell[DOUBT + 1] = {0}, total = 0;
    for (const plain_filter *p = all; p < all + own->pool->count; p++) {
        const double weight = p->record[HWC_WEIGHT];
        if (!(weight >= WEIGHT_FOR_THE_FUTURE)) continue;
        total += weight;
        double growth = 1;
        const queried_model one = {own, p->model, p->record, weight / total, 1, .growth = &growth};
        if (is_in_doubt(p->record)) widen_growth(p->model, p->record, 1, &growth);
        const double mean = p->next + regressors_part(p->model, p->record, asked->regressors, 0);
        const double sigma = sqrt(error_variance(p->record));
        add_answer(&one, sigma, mean, p->r.s.prior - p->r.s.level, 0, cell);
    }
    asked->cells[CENTRE] = total ? cell[CENTRE] : NAN;
    asked->cells[DEVIATION] = cell[DEVIATION];
    asked->cells[DOUBT] = cell[DOUBT];
}

static int answer(const hwc_candidate *own, const double *record, const questions *asked)
{
    if (asked->memo) {
        answer_from_memo(own, asked);
        return HWC_DONE;
    }
    const hwc_model *unused;
    const int64_t horizon = furthest_lead(asked) + 1;
    const double least =
        asked->z ? fmin(WEIGHT_FOR_THE_PAST, heaviest(own->pool, record, &unused)[HWC_WEIGHT])
                 : WEIGHT_FOR_THE_FUTURE;
    double *growth = allocate(3 * horizon + hwc_row_size(own->pool)), total = 0;
    if (!growth) return HWC_NO_MEMORY;
    double *climb = growth + horizon, *fade = climb + horizon, *scratch = fade + horizon;
    for (int64_t q = 0; q < asked->count; q++) fill(asked->cells + q * KNOTS, 0, DOUBT + 1);
    FOR_EACH_MODEL(model, record, own->pool)
    {
        const double weight = record[HWC_WEIGHT];
        if (!(weight >= least && weight > 0)) continue;
        total += weight;
        const queried_model one = {own,    model, record, weight / total, horizon,
                                   growth, climb, fade,   scratch};
        if (model->seasons == 0) answer_as(0, &one, asked);
        else if (model->seasons == 1) answer_as(1, &one, asked);
        else if (model->seasons == 2) answer_as(2, &one, asked);
        else answer_as(model->seasons, &one, asked);
    }
    for (int64_t q = 0; !total && q < asked->count; q++) asked->cells[q * KNOTS] = NAN;
    free(growth);
    return HWC_DONE;
}

static void add_evidence(const double *record, evidence *found)
{
    if (!(record[HWC_WEIGHT] > 0)) return;
    found->points = record[HWC_ERRORS];
    found->estimates += record[HWC_WEIGHT] * record[HWC_ESTIMATES];
}

/* A stream asks at every point, and its filters spare it the search for the records. */
static evidence weigh_evidence(const hwc_candidate *own, const double *record, const void *memo)
{
    evidence found = {.aims_at_median = own->pool->models->robust};
    const plain_filter *filters = memo;
    if (filters) {
        for (int i = 0; i < own->pool->count; i++) add_evidence(filters[i].record, &found);
    } else {
        FOR_EACH_MODEL(model, record, own->pool) { add_evidence(record, &found); }
    }
    return found;
}

static int respond(const hwc_candidate *own, const double *row, int64_t paths, int64_t horizon,
                   double *values)
{
    const hwc_model *model;
    const double *record = heaviest(own->pool, row, &model);
    double *rings = allocate(count_factors(model));
    if (!rings) return HWC_NO_MEMORY;
    for (int64_t p = 0; p < paths; p++)
        respond_as(model->seasons, model, record, rings, horizon, values + p * horizon);
    free(rings);
    return HWC_DONE;
}

/* Positions become those of the whole window. */
static void settle(const hwc_candidate *own, double *record, double start, double launch)
{
    count_from_earlier(own->pool, record, start);
    FOR_EACH_MODEL(model, record, own->pool)
    {
        record[HWC_LEAD_IN] = fmax(record[HWC_SKIPPED] - launch, 0);
        record[HWC_GUARDED_FROM] = fmax(record[HWC_ERRORS], LEAST_GUARDED);
    }
}

static int refusal(const hwc_candidate *own, double *record, double z, const double *regressors,
                   double *fault)
{
    return hwc_refusal(own->pool, record, z, regressors, fault);
}

const family hwc_smoothers = {
    .fields = fields,
    .fit = fit,
    .update = update,
    .answer = answer,
    .weigh_evidence = weigh_evidence,
    .respond = respond,
    .settle = settle,
    .refusal = refusal,
    .memo = &(const memo_kind){memo_bytes, open_memo, NULL},
};
