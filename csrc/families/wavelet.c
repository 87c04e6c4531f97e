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
#include "simd/sums.h"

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
} filter;

static int64_t filter_size(const hwc_candidate *own, int64_t more)
{
    return 4 * span_of(own) + more;
}

static void lay_out_filter(filter *f, const hwc_candidate *own, const double *record, int64_t more,
                           double *memory)
{
    f->span = span_of(own);
    f->weights = memory;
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
}

static int open_filter(filter *f, const hwc_candidate *own, const double *record, int64_t more)
{
    double *memory = allocate(filter_size(own, more));
    if (memory) lay_out_filter(f, own, record, more, memory);
    return memory != NULL;
}

static int close_filter(filter *f)
{
    free(f->weights);
    return HWC_DONE;
}

static const double *weights_at(const filter *f, int64_t lead)
{
    return lead < UNDAMPED_SPANS * f->span ? f->weights : f->damped;
}

/* Predicts `*next` from the points before it. */
static double predict(const filter *f, const double *next, int64_t lead)
{
    return weigh_lags(weights_at(f, lead), f->lags, f->count, next, 1);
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

/* Returns what the filter keeps of `z`: its prediction fills a gap. */
static inline double take_point(double z, double prediction, tally *so_far)
{
    const double point = z - so_far->steps, error = point - prediction;
    if (isnan(point)) return prediction;
    const verdict v = judge_error(&so_far->watch, error);
    count_kept(&so_far->watch, v.kept);
    so_far->sse += error * error;
    if (v.is_step) so_far->steps += error;
    return v.is_step ? prediction : v.is_cut ? prediction + v.kept : point;
}

/* Stores `z`, less the mean, after the filter's first points. Most are kept as they are, so several
 * are predicted at once on that guess, and those count that it holds for. */
static void take_in(const filter *f, double mean, const double *z, int64_t first, int64_t end,
                    tally *total)
{
    double *points = f->points + f->span, predictions[ROW_PADDING];
    tally so_far = *total;
    for (int64_t t = first; t < end; t++) points[t] = z[t] - mean - so_far.steps;
    for (int64_t t = first; t < end;) {
        const int count = end - t < ROW_PADDING || isnan(z[t]) ? 1 : ROW_PADDING;
        if (count == 1) *predictions = predict(f, points + t, 0);
        else hwc_kernels()->weigh_lags(f->weights, f->lags, f->count, points + t, 1, predictions);
        for (int i = 0, holds = 1; i < count && holds; i++, t++) {
            const double kept = take_point(z[t] - mean, predictions[i], &so_far);
            holds = kept == points[t];
            if (!holds) points[t] = kept;
        }
    }
    *total = so_far;
}

/* A stream keeps the filter, with room for a span of further points before it has to move any. */
typedef struct {
    filter f;
    int64_t taken;
    double prediction;
    double memory[];
} filter_memo;

static int64_t memo_bytes(const hwc_candidate *own)
{
    return (int64_t)sizeof(filter_memo) + filter_size(own, span_of(own)) * (int64_t)sizeof(double);
}

static void open_memo(const hwc_candidate *own, double *record, void *memo)
{
    filter_memo *m = memo;
    lay_out_filter(&m->f, own, record, span_of(own), m->memory);
    copy(m->f.points, record + recent_at(own), m->f.span);
    m->taken = 0;
    m->prediction = predict(&m->f, m->f.points + m->f.span, 0);
}

static void complete_record(const hwc_candidate *own, const double *record, const void *memo,
                            double *copied)
{
    (void)record;
    const filter_memo *m = memo;
    copy(copied + recent_at(own), m->f.points + m->taken, m->f.span);
}

static void add_to_memo(filter_memo *m, double z, tally *so_far)
{
    double *points = m->f.points + m->f.span;
    points[m->taken++] = take_point(z, m->prediction, so_far);
    if (m->taken == m->f.span) {
        copy(m->f.points, points, m->f.span);
        m->taken = 0;
    }
    m->prediction = predict(&m->f, points + m->taken, 0);
}

static int add_to_record(const hwc_candidate *own, double *record, const double *z, int64_t length,
                         tally *so_far)
{
    filter f;
    if (!open_filter(&f, own, record, length)) return HWC_NO_MEMORY;
    copy(f.points, record + recent_at(own), f.span);
    take_in(&f, state_of(record)->mean, z, 0, length, so_far);
    copy(record + recent_at(own), f.points + length, f.span);
    return close_filter(&f);
}

static int update(const hwc_candidate *own, double *record, double *status, const double *z,
                  const double *regressors, int64_t length, void *memo)
{
    wavelet_state *state = state_of(record);
    (void)regressors;
    tally so_far = {state->steps,
                    state->sse,
                    {state->guarded_from, state->errors, state->squares, state->wild_run}};
    if (memo) add_to_memo(memo, *z - state->mean, &so_far);
    else if (add_to_record(own, record, z, length, &so_far)) return HWC_NO_MEMORY;
    state->steps = so_far.steps, state->sse = so_far.sse, state->wild_run = so_far.watch.run;
    state->errors = so_far.watch.count, state->squares = so_far.watch.squares;
    if (!isfinite(state->sse)) FAIL(status, HWC_MAGNITUDE);
    return HWC_DONE;
}

/* Stores a row of each scale's newest value before each point, from the running sums. */
static void find_scales(const hwc_candidate *own, const double *sums, int64_t length,
                        double *scales)
{
    for (int scale = 0; scale <= own->levels; scale++, scales += length) {
        const int64_t width = (int64_t)1 << scale, is_detail = scale < own->levels;
        const double share = 1 / (double)width;
        for (int64_t t = width << is_detail; t < length; t++) {
            const double coarser = is_detail ? (sums[t] - sums[t - 2 * width]) * 0.5 : 0;
            scales[t] = (sums[t] - sums[t - width] - coarser) * share;
        }
    }
}

/* Adds up the products of the terms that predict each observed point, and that point. Returns how
 * many there were. */
static double add_rows(const hwc_candidate *own, const double *z, const double *sums,
                       const double *scales, int64_t length, double *rows, double *products,
                       hwc_cancel cancel)
{
    const int count = count_terms(own);
    const int64_t width = ridge_width(count);
    int64_t places[(HWC_MAX_LEVELS + 1) * (2 + 2 * HWC_MAX_SEASONS)], total = 0;
    for (int j = 0; j < count; j++) {
        const int scale = j / count_lags(own);
        places[j] = scale * length - lag_of(own, scale, j % count_lags(own));
    }
    fill(products, 0, width * width);
    fill(rows, 0, ROWS_AT_ONCE * width);
    for (int64_t t = span_of(own); t < length && !is_cancelled(cancel);) {
        int64_t held = 0;
        for (; t < length && held < ROWS_AT_ONCE; t++) {
            if (isnan(z[t])) continue;
            double *row = rows + held++ * width;
            for (int j = 0; j < count; j++) row[j] = scales[places[j] + t];
            row[count] = sums[t + 1] - sums[t];
        }
        hwc_kernels()->add_products(products, rows, held, width);
        total += held;
    }
    return (double)total;
}

/* Sets the damping that would cancel the growth of an impulse once it has settled. */
static int measure_growth(const hwc_candidate *own, double *record, hwc_cancel cancel)
{
    const int64_t span = span_of(own), half = SETTLING_SPANS * span;
    filter f;
    if (!open_filter(&f, own, record, 2 * half)) return HWC_NO_MEMORY;
    double *response = f.points + span, peak[2] = {1e-300, 1e-300};
    int64_t h = 0;
    for (; h < 2 * half && peak[h >= half] < 1e100 && !is_cancelled(cancel); h++) {
        response[h] = predict(&f, response + h, 0) + (h == 0);
        if (h == half / 2 || h == half + half / 2) peak[h >= half] = 1e-300;
        peak[h >= half] = greater(fabs(response[h]), peak[h >= half]);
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
    const int64_t long_rows = length + 1 + (own->levels + 1) * length;
    double *sums = allocate(long_rows + (2 * width + ROWS_AT_ONCE + 2) * width), size = 0;
    if (!sums) return HWC_NO_MEMORY;
    double *scales = sums + length + 1;
    double *products = aligned(sums + long_rows), *factor = products + width * width;
    double *terms = factor + width * width, *penalty = terms + ROWS_AT_ONCE * width;
    for (int64_t t = 0; t < length; t++) size = greater(fabs(filled[t]), size);
    sums[0] = 0;
    for (int64_t t = 0; t < length; t++) sums[t + 1] = sums[t] + (size ? filled[t] / size : 0);
    find_scales(own, sums, length, scales);
    const double rows = add_rows(own, z, sums, scales, length, terms, products, cancel);
    fill(penalty, 1e-9 * rows, count);
    const ridge system = {products, penalty, count, width, factor};
    hwc_ridge_factor(&system);
    const double squares = hwc_ridge_solve(&system, count, state->coefficients);
    const double noise = squares / fmax(rows - count, 1);
    int outcome = HWC_DONE;
    for (int round = 0; round <= MOST_STIFFENINGS && outcome == HWC_DONE; round++) {
        fill(penalty, fmax(noise / PRIOR_VARIANCE, 1e-9 * rows) * (1 << 2 * round), count);
        hwc_ridge_factor(&system);
        hwc_ridge_solve(&system, count, state->coefficients);
        outcome = measure_growth(own, record, cancel);
        if (pow(state->damping, (double)span_of(own)) * MOST_GROWTH > 1) break;
    }
    state->estimates = 1 + hwc_ridge_freedom(&system, terms, products);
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
    double sum = 0;
    for (int64_t t = 0; t < length; t++) {
        if (isnan(z[t])) continue;
        sum += z[t] - z[0];
        observed++;
        rows += t >= span;
    }
    if (rows <= count_terms(own)) {
        FAIL(status, HWC_TOO_SHORT, .needed = span + count_terms(own) + 1, .found = observed);
        return HWC_DONE;
    }
    state->mean = z[0] + sum / (double)observed;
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
        if (!open_filter(&f, own, record, length)) outcome = HWC_NO_MEMORY;
        if (outcome) break;
        copy(f.points, filled, span);
        take_in(&f, state->mean, z + span, 0, length - span, &(tally){0});
        copy(filled, f.points, length);
        close_filter(&f);
    }
    free(filled);
    return outcome ? outcome : update(own, record, status, z + span, NULL, length - span, NULL);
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

static void answer_from_now(const filter *f, const wavelet_state *state, const questions *asked)
{
    double *points = f->points + f->span;
    for (int64_t q = 0, lead = 0; q < asked->count; q++) {
        for (; lead <= asked->queries[q].lead; lead++)
            points[lead] = predict(f, points + lead, lead);
        asked->cells[q * KNOTS + CENTRE] = state->mean + state->steps + points[lead - 1];
    }
}

/* Several origins look ahead side by side, each in a column of `rows`. */
static void answer_from_the_past(const filter *f, const wavelet_state *state,
                                 const questions *asked, double *rows)
{
    const int64_t skipped = whole(state->skipped, HWC_MAX_LENGTH);
    const query *next = asked->queries, *end = next + asked->count;
    double *cell = asked->cells, *ahead = rows + f->span * ROW_PADDING;
    for (; next < end && next->origin < skipped; next++, cell += KNOTS) cell[CENTRE] = NAN;
    fill(rows, 0, f->span * ROW_PADDING);
    tally so_far = {.watch.from = state->guarded_from};
    for (int64_t taken = 0; next < end;) {
        const query *asking = next;
        double levels[ROW_PADDING];
        int64_t furthest = 0;
        for (int column = 0; column < ROW_PADDING && next < end; column++) {
            const int64_t origin = next->origin;
            take_in(f, state->mean, asked->z + skipped, taken, origin - skipped, &so_far);
            taken = origin - skipped;
            levels[column] = state->mean + so_far.steps;
            for (int64_t i = 0; i < f->span; i++)
                rows[i * ROW_PADDING + column] = f->points[taken + i];
            for (; next < end && next->origin == origin; next++)
                furthest = larger(furthest, next->lead);
        }
        for (int64_t lead = 0; lead <= furthest; lead++) {
            double *row = ahead + lead * ROW_PADDING;
            hwc_kernels()->weigh_lags(weights_at(f, lead), f->lags, f->count, row, ROW_PADDING,
                                      row);
        }
        for (int column = 0; asking < next; asking++, cell += KNOTS) {
            cell[CENTRE] = levels[column] + ahead[asking->lead * ROW_PADDING + column];
            column += asking + 1 < next && asking[1].origin != asking->origin;
        }
    }
}

static int answer(const hwc_candidate *own, const double *record, const questions *asked)
{
    const wavelet_state *state = state_of(record);
    const double noise = state->squares / greater(state->errors - state->estimates, 1);
    const filter_memo *m = asked->memo;
    if (m) {
        asked->cells[CENTRE] = state->mean + state->steps + m->prediction;
        asked->cells[DEVIATION] = sqrt(noise);
        asked->cells[DOUBT] = 0;
        return HWC_DONE;
    }
    const int64_t horizon = furthest_lead(asked) + 1;
    const int64_t last = asked->count ? asked->queries[asked->count - 1].origin : 0;
    const int64_t side_by_side = asked->z ? (span_of(own) + horizon + 1) * ROW_PADDING : 0;
    filter f;
    if (!open_filter(&f, own, record, last + 2 * horizon + side_by_side)) return HWC_NO_MEMORY;
    double *deviation = f.points + f.span + last + horizon, variance = 0;
    fill(deviation, 0, horizon);
    deviation[0] = 1;
    respond_to(&f, horizon, deviation);
    for (int64_t h = 0; h < horizon; h++)
        deviation[h] = sqrt(variance += noise * deviation[h] * deviation[h]);
    for (int64_t q = 0; q < asked->count; q++) {
        asked->cells[q * KNOTS + DEVIATION] = deviation[asked->queries[q].lead];
        asked->cells[q * KNOTS + DOUBT] = 0;
    }
    copy(f.points, record + (asked->z ? initial_at(own) : recent_at(own)), f.span);
    if (asked->z) answer_from_the_past(&f, state, asked, aligned(deviation + horizon));
    else answer_from_now(&f, state, asked);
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
    if (!open_filter(&f, own, record, horizon)) return HWC_NO_MEMORY;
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
    .memo = &(const memo_kind){memo_bytes, open_memo, complete_record},
};
