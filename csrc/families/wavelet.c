/* An autoregression on the scales of the causal Haar transform (Renaud, Starck and Murtagh).
 *
 * Smooth j is the mean of the last 2^j points, detail j is smooth j less smooth j + 1, and the last
 * scale is what remains. Each scale enters with its newest value, the one 2^j steps before, and
 * those at lags m - 1 and m of each period. All that is linear in the latest points, so it is run
 * as one filter on them. */
#include "families/family.h"
#include "series/averages.h"
#include "series/guard.h"
#include "series/ridge.h"

#define PRIOR_VARIANCE 0.05 /* of a coefficient */
#define SETTLING_SPANS 6    /* after which an impulse shows how fast the filter grows */
/* A filter that grows by more than this per span gets a stiffer penalty. Slower growth is often
 * right for a while, so it is damped only from a lead of some spans on. */
#define MOST_GROWTH 1.3
#define MOST_STIFFENINGS 4
#define UNDAMPED_SPANS 2
#define ROWS_AT_ONCE 64

#define WAVELET_STATE(ONE, MANY)                                                                   \
    ONE(mean)                                                                                      \
    ONE(damping)                                                                                   \
    ONE(sse)                                                                                       \
    ONE(errors)                                                                                    \
    ONE(estimates)                                                                                 \
    ONE(skipped)                                                                                   \
    ONE(squares)                                                                                   \
    ONE(guarded_from)                                                                              \
    ONE(wild_run)                                                                                  \
    ONE(steps)

/* The coefficients are followed by the first points and the latest ones, a span of each. */
typedef struct {
    MEMBERS_OF(WAVELET_STATE)
    double coefficients[];
} wavelet_state;

static wavelet_state *state_of(const double *record) { return (wavelet_state *)record; }

static int count_lags(const hwc_candidate *own) { return 2 + 2 * own->seasons; }
static int count_terms(const hwc_candidate *own) { return (own->levels + 1) * count_lags(own); }

static int64_t lag_of(const hwc_candidate *own, int scale, int which)
{
    return which < 2 ? (int64_t)which << scale : own->period[which / 2 - 1] - 1 + which % 2;
}

/* How many of the latest points a prediction reads. */
static int64_t span_of(const hwc_candidate *own)
{
    const int64_t widest = (int64_t)1 << own->levels;
    return larger(longest_season(own), widest) + widest;
}

static int64_t initial_at(const hwc_candidate *own)
{
    return WIDTH_OF(wavelet_state) + count_terms(own);
}
static int64_t recent_at(const hwc_candidate *own) { return initial_at(own) + span_of(own); }

static int fields(const hwc_candidate *own, hwc_field *list)
{
    const hwc_field all[] = {FIELDS_OF(WAVELET_STATE){"coefficients", count_terms(own)},
                             {"initial", span_of(own)},
                             {"recent", span_of(own)}};
    return list_fields(list, all, sizeof all);
}

/* The filter's weights that are not zero, and room to run it: `span` points, then some more. */
typedef struct {
    int64_t span, count, *lags;
    double *weights, *damped, *points;
    room scratch;
} filter;

static int open_filter(filter *f, const hwc_candidate *own, const double *record, int64_t more,
                       room scratch)
{
    f->span = span_of(own), f->scratch = scratch;
    if (!(f->weights = borrow(&scratch, 4 * f->span + more))) return 0;
    f->lags = (int64_t *)(f->weights + 3 * f->span + more);
    f->damped = f->weights + f->span, f->points = f->damped + f->span;
    fill(f->weights, 0, 3 * f->span);
    const double *coefficient = state_of(record)->coefficients;
    for (int scale = 0; scale <= own->levels; scale++) {
        const int64_t width = (int64_t)1 << scale;
        for (int which = 0; which < count_lags(own); which++, coefficient++) {
            double *weights = f->weights + lag_of(own, scale, which);
            for (int64_t i = 0; i < width; i++) weights[i] += *coefficient / (double)width;
            for (int64_t i = 0; scale < own->levels && i < 2 * width; i++)
                weights[i] -= *coefficient / (double)(2 * width);
        }
    }
    double damping = 1;
    f->count = 0;
    for (int64_t lag = 0; lag < f->span; lag++) {
        damping *= state_of(record)->damping;
        if (!f->weights[lag]) continue;
        f->lags[f->count] = lag + 1;
        f->damped[f->count] = f->weights[lag] * damping;
        f->weights[f->count++] = f->weights[lag];
    }
    return 1;
}

static int close_filter(filter *f)
{
    give_back(f->scratch, f->weights);
    return HWC_DONE;
}

/* Predicts `*next` from the points before it. */
static double predict(const filter *f, const double *next, int64_t lead)
{
    const double *weights = lead < UNDAMPED_SPANS * f->span ? f->weights : f->damped;
    /* Four sums, the newest point last, so that a step waits on little of the one before. */
    double sums[4] = {0, 0, 0, 0};
    int64_t i = f->count;
    for (; i > 4; i -= 4)
        for (int k = 0; k < 4; k++) sums[k] += weights[i - 1 - k] * next[-f->lags[i - 1 - k]];
    double sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    while (i--) sum += weights[i] * next[-f->lags[i]];
    return sum;
}

static void respond_to(const filter *f, int64_t horizon, double *shocks)
{
    double *future = f->points + f->span;
    fill(f->points, 0, f->span);
    for (int64_t h = 0; h < horizon; h++) future[h] = shocks[h] += predict(f, future + h, h);
}

/* What a run through the series keeps track of. */
typedef struct {
    double steps; /* that the guard has added to the mean */
    double sse;
    error_guard watch;
} tally;

/* Stores `z`, less the mean, after the filter's first points; a prediction fills a gap. */
static void take_in(const filter *f, double mean, const double *z, int64_t first, int64_t end,
                    tally *so_far)
{
    double *points = f->points + f->span;
    for (int64_t t = first; t < end; t++) {
        const double prediction = points[t] = predict(f, points + t, 0),
                     point = z[t] - mean - so_far->steps;
        if (isnan(point)) continue;
        const double error = point - prediction;
        const verdict v = judge_error(&so_far->watch, error);
        if (v.is_step) so_far->steps += error;
        else points[t] = v.is_cut ? prediction + v.kept : point;
        count_kept(&so_far->watch, v.kept);
        so_far->sse += error * error;
    }
}

static int update(const hwc_candidate *own, double *record, double *status, const double *z,
                  const double *regressors, int64_t length, room scratch)
{
    wavelet_state *state = state_of(record);
    (void)regressors;
    filter f;
    if (!open_filter(&f, own, record, length, scratch)) return HWC_NO_MEMORY;
    tally so_far = {state->steps,
                    state->sse,
                    {state->guarded_from, state->errors, state->squares, state->wild_run}};
    copy(f.points, record + recent_at(own), f.span);
    take_in(&f, state->mean, z, 0, length, &so_far);
    state->steps = so_far.steps, state->sse = so_far.sse, state->wild_run = so_far.watch.run;
    state->errors = so_far.watch.count, state->squares = so_far.watch.squares;
    copy(record + recent_at(own), f.points + length, f.span);
    if (!isfinite(state->sse)) FAIL(status, HWC_MAGNITUDE);
    return close_filter(&f);
}

/* The terms that predict point t, from the running sums of the points before it. */
static void terms_at(const hwc_candidate *own, const double *sums, int64_t t, double *terms)
{
    for (int scale = 0; scale <= own->levels; scale++) {
        const int64_t width = (int64_t)1 << scale;
        const double share = 1 / (double)width;
        for (int which = 0; which < count_lags(own); which++) {
            const double *end = sums + t - lag_of(own, scale, which);
            const double coarser = scale < own->levels ? (*end - end[-2 * width]) * 0.5 : 0;
            *terms++ = (*end - end[-width] - coarser) * share;
        }
    }
}

/* Sets the damping that would cancel the growth of an impulse once it has settled. */
static int measure_growth(const hwc_candidate *own, double *record, hwc_cancel cancel)
{
    const int64_t span = span_of(own), half = SETTLING_SPANS * span;
    filter f;
    if (!open_filter(&f, own, record, 2 * half, (room){0})) return HWC_NO_MEMORY;
    double *response = f.points + span, peak[2] = {1e-300, 1e-300};
    int64_t h = 0;
    for (; h < 2 * half && peak[h >= half] < 1e100 && !is_cancelled(cancel); h++) {
        response[h] = predict(&f, response + h, 0) + (h == 0);
        if (h % half == half / 2) peak[h >= half] = 1e-300;
        peak[h >= half] = fmax(peak[h >= half], fabs(response[h]));
    }
    state_of(record)->damping = h < 2 * half ? pow(1e-101, 1 / (double)h)
                                             : fmin(1, pow(peak[0] / peak[1], 1 / (double)half));
    return close_filter(&f);
}

/* The penalty goes with the errors' variance, which a first solution with next to none gives. */
static int regress(const hwc_candidate *own, double *record, const double *z, const double *filled,
                   int64_t length, hwc_cancel cancel)
{
    wavelet_state *state = state_of(record);
    const int count = count_terms(own);
    const int64_t width = ridge_width(count);
    double *sums = allocate(length + 1 + (2 * width + ROWS_AT_ONCE + 2) * width), rows = 0,
           size = 0;
    if (!sums) return HWC_NO_MEMORY;
    double *products = aligned(sums + length + 1), *factor = products + width * width;
    double *terms = factor + width * width, *penalty = terms + ROWS_AT_ONCE * width;
    for (int64_t t = 0; t < length; t++) size = fmax(size, fabs(filled[t]));
    sums[0] = 0;
    for (int64_t t = 0; t < length; t++) sums[t + 1] = sums[t] + (size ? filled[t] / size : 0);
    fill(products, 0, width * width);
    fill(terms, 0, ROWS_AT_ONCE * width);
    for (int64_t t = span_of(own); t < length && !is_cancelled(cancel);) {
        int64_t held = 0;
        for (; t < length && held < ROWS_AT_ONCE; t++) {
            if (isnan(z[t])) continue;
            terms_at(own, sums, t, terms + held * width);
            terms[held++ * width + count] = sums[t + 1] - sums[t];
        }
        add_products(products, terms, held, count);
        rows += (double)held;
    }
    fill(penalty, 1e-9 * rows, count);
    const double noise =
        hwc_ridge_factor(products, penalty, count, factor).squares / fmax(rows - count, 1);
    int outcome = HWC_DONE;
    for (int round = 0; round <= MOST_STIFFENINGS && outcome == HWC_DONE; round++) {
        fill(penalty, fmax(noise / PRIOR_VARIANCE, 1e-9 * rows) * (1 << 2 * round), count);
        hwc_ridge_factor(products, penalty, count, factor);
        hwc_ridge_solve(factor, count, state->coefficients);
        outcome = measure_growth(own, record, cancel);
        if (pow(state->damping, (double)span_of(own)) * MOST_GROWTH > 1) break;
    }
    state->estimates = 1 + hwc_ridge_freedom(factor, penalty, count, terms, products);
    free(sums);
    return is_cancelled(cancel) ? HWC_CANCELLED : outcome;
}

/* Gaps are first bridged, and then filled as an update would fill them. */
static int fit_one(const hwc_candidate *own, double *record, double *status, const double *z,
                   int64_t length, hwc_cancel cancel)
{
    wavelet_state *state = state_of(record);
    const int64_t span = span_of(own);
    int64_t first = 0, observed = 0, rows = 0;
    while (first < length && isnan(z[first])) first++;
    z += first, length -= first;
    for (int64_t t = 0; t < length; t++) {
        if (isnan(z[t])) continue;
        state->mean += (z[t] - state->mean) / (double)++observed;
        rows += t >= span;
    }
    if (rows <= count_terms(own)) {
        FAIL(status, HWC_TOO_SHORT, .needed = span + count_terms(own) + 1, .found = observed);
        return HWC_DONE;
    }
    double *filled = allocate(length);
    if (!filled) return HWC_NO_MEMORY;
    hwc_bridge_gaps(z, length, filled);
    for (int64_t t = 0; t < length; t++) filled[t] -= state->mean;
    copy(record + initial_at(own), filled, span);
    copy(record + recent_at(own), filled, span);
    state->skipped = (double)(first + span);
    int outcome = HWC_DONE;
    for (int pass = observed == length; pass < 2 && outcome == HWC_DONE; pass++) {
        filter f;
        if ((outcome = regress(own, record, z, filled, length, cancel)) || pass) break;
        if (!open_filter(&f, own, record, length, (room){0})) outcome = HWC_NO_MEMORY;
        if (outcome) break;
        copy(f.points, filled, span);
        take_in(&f, state->mean, z + span, 0, length - span, &(tally){0});
        copy(filled, f.points, length);
        close_filter(&f);
    }
    free(filled);
    return outcome ? outcome
                   : update(own, record, status, z + span, NULL, length - span, (room){0});
}

static int fit(const hwc_candidate *own, const hwc_series *views, double *const *records,
               double *const *statuses, const means *with)
{
    int outcome = HWC_DONE;
    for (int64_t i = 0; i < views->count && outcome == HWC_DONE; i++)
        outcome = fit_one(own, records[i], statuses[i], views->values + views->start[i],
                          views->length[i], with->cancel);
    return outcome;
}

static int answer(const hwc_candidate *own, const double *record, const questions *asked)
{
    const wavelet_state *state = state_of(record);
    const int64_t horizon = furthest_lead(asked) + 1;
    const int64_t last = asked->count ? asked->queries[asked->count - 1].origin : 0;
    const int64_t skipped = asked->z ? whole(state->skipped, HWC_MAX_LENGTH) : 0;
    filter f;
    if (!open_filter(&f, own, record, last + 2 * horizon, asked->scratch)) return HWC_NO_MEMORY;
    double *points = f.points + f.span, *deviation = points + last + horizon, variance = 0;
    const double noise = state->squares / fmax(state->errors - state->estimates, 1);
    fill(deviation, 0, horizon);
    deviation[0] = 1;
    respond_to(&f, horizon, deviation);
    for (int64_t h = 0; h < horizon; h++)
        deviation[h] = sqrt(variance += noise * deviation[h] * deviation[h]);
    copy(f.points, record + (asked->z ? initial_at(own) : recent_at(own)), f.span);

    tally so_far = {asked->z ? 0 : state->steps, .watch.from = state->guarded_from};
    for (int64_t q = 0, taken = 0, reached = 0; q < asked->count; q++) {
        const int64_t origin = asked->queries[q].origin - skipped, lead = asked->queries[q].lead;
        double *cell = asked->cells + q * KNOTS;
        cell[CENTRE] = NAN;
        if (origin < 0) continue;
        if (taken < origin)
            take_in(&f, state->mean, asked->z + skipped, taken, origin, &so_far),
                reached = taken = origin;
        for (; reached <= origin + lead; reached++)
            points[reached] = predict(&f, points + reached, reached - origin);
        cell[CENTRE] = state->mean + so_far.steps + points[origin + lead];
        cell[DEVIATION] = deviation[lead];
        cell[DOUBT] = 0;
    }
    return close_filter(&f);
}

static evidence weigh_evidence(const hwc_candidate *own, const double *record)
{
    (void)own;
    return (evidence){.points = state_of(record)->errors, .estimates = state_of(record)->estimates};
}

static int respond(const hwc_candidate *own, const double *record, int64_t paths, int64_t horizon,
                   double *values)
{
    filter f;
    if (!open_filter(&f, own, record, horizon, (room){0})) return HWC_NO_MEMORY;
    for (int64_t p = 0; p < paths; p++) respond_to(&f, horizon, values + p * horizon);
    return close_filter(&f);
}

static void settle(const hwc_candidate *own, double *record, double start, double launch)
{
    (void)own, (void)start, (void)launch;
    state_of(record)->guarded_from = fmax(state_of(record)->errors, LEAST_GUARDED);
}

const family hwc_wavelet = {
    .fields = fields,
    .fit = fit,
    .update = update,
    .answer = answer,
    .weigh_evidence = weigh_evidence,
    .respond = respond,
    .settle = settle,
};
