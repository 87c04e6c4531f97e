/* An autoregression on the scales of the causal Haar transform (Renaud, Starck and Murtagh).
 *
 * Smooth j is the mean of the last 2^j points, detail j is smooth j less smooth j + 1, and the last
 * scale is what remains. Each scale enters with its newest value, the one 2^j steps before, and
 * those at lags m - 1 and m of each period. All that is linear in the latest points, so it is run
 * as one filter on them. */
#ifndef HWC_WAVELET_FILTER_H
#define HWC_WAVELET_FILTER_H

#include "base/gaps.h"
#include "families/family.h"
#include "series/guard.h"
#include "simd/kernels.h"
#include "simd/sums.h"

/* A filter that grows slowly is often right for a while, so it is damped only from a lead of so
 * many spans on. */
#define UNDAMPED_SPANS 2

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
    ONE(steps)                                                                                     \
    ONE(heeds_gaps) /* 0 in fits of format 2 */                                                    \
    ONE(missed)     /* steps of the present gap */

/* The coefficients are followed by the first points and the latest ones, a span of each. */
typedef struct {
    MEMBERS_OF(WAVELET_STATE)
    double coefficients[];
} wavelet_state;

static inline wavelet_state *state_of(const double *record) { return (wavelet_state *)record; }

static inline int count_lags(const hwc_candidate *own) { return 2 + 2 * own->seasons; }
static inline int count_terms(const hwc_candidate *own)
{
    return (own->levels + 1) * count_lags(own);
}

static inline int64_t lag_of(const hwc_candidate *own, int scale, int which)
{
    return which < 2 ? (int64_t)which << scale : own->period[which / 2 - 1] - 1 + which % 2;
}

/* How many of the latest points a prediction reads. */
static inline int64_t span_of(const hwc_candidate *own)
{
    const int64_t widest = (int64_t)1 << own->levels;
    return larger(longest_season(own), widest) + widest;
}

static inline int64_t initial_at(const hwc_candidate *own)
{
    return WIDTH_OF(wavelet_state) + count_terms(own);
}
static inline int64_t recent_at(const hwc_candidate *own) { return initial_at(own) + span_of(own); }

/* What an error of 1 has become after so many steps: its latest span of values, with room for as
 * many more, and the sum of the squares of them all. */
typedef struct {
    double *values;
    int64_t steps;
    double squares;
} echo;

/* The filter's weights that are not zero, and room to run it: `span` points, then some more. */
typedef struct {
    int64_t span, count, *lags;
    double *weights, *damped, *points;
    echo of_gap;
} filter;

static inline int64_t filter_size(const hwc_candidate *own, int64_t more)
{
    return 6 * span_of(own) + more;
}

static inline void lay_out_filter(filter *f, const hwc_candidate *own, const double *record,
                                  int64_t more, double *memory)
{
    f->span = span_of(own);
    f->weights = memory;
    f->lags = (int64_t *)(f->weights + 3 * f->span + more);
    f->of_gap = (echo){.values = f->weights + 4 * f->span + more};
    f->damped = f->weights + f->span;
    f->points = f->damped + f->span;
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

static inline int open_filter(filter *f, const hwc_candidate *own, const double *record,
                              int64_t more)
{
    double *memory = allocate(filter_size(own, more));
    if (memory) lay_out_filter(f, own, record, more, memory);
    return memory != NULL;
}

static inline int close_filter(filter *f)
{
    free(f->weights);
    return HWC_DONE;
}

static inline const double *weights_at(const filter *f, int64_t lead)
{
    return lead < UNDAMPED_SPANS * f->span ? f->weights : f->damped;
}

/* Predicts `*next` from the points before it. */
static inline double predict(const filter *f, const double *next, int64_t lead)
{
    return weigh_lags(weights_at(f, lead), f->lags, f->count, next, 1);
}

/* Doubt about what a gap held grows for no more than so many steps. */
#define LONGEST_ECHO 100000

/* Takes the filter's echo to so many steps. */
static inline void follow_echo(filter *f, double missed)
{
    echo *e = &f->of_gap;
    const int64_t steps = whole(missed, LONGEST_ECHO);
    if (!e->steps || steps < e->steps) {
        *e = (echo){.values = e->values};
        fill(e->values, 0, f->span);
    }
    while (e->steps < steps) {
        double *next = e->values + f->span + e->steps % f->span;
        *next = e->steps ? predict(f, next, e->steps) : 1;
        e->squares += *next * *next;
        if (++e->steps % f->span == 0) copy(e->values, e->values + f->span, f->span);
    }
}

/* The variance of the error after a gap, over the usual one. */
static inline double variance_after(filter *f, double missed)
{
    if (!missed) return 1;
    follow_echo(f, missed + 1);
    return f->of_gap.squares;
}

static inline void respond_to(const filter *f, int64_t horizon, double *shocks)
{
    double *future = f->points + f->span;
    fill(f->points, 0, f->span);
    for (int64_t h = 0; h < horizon; h++) {
        shocks[h] += predict(f, future + h, h);
        future[h] = shocks[h];
    }
}

/* What a run through the series keeps track of. */
typedef struct {
    double steps; /* that the guard has added to the mean */
    double sse;
    error_guard watch;
    int heeds_gaps;
    double missed;
} tally;

/* The points that filled a gap are moved towards the one that ends it, as a bridge between both
 * ends would be. */
static inline void mend_gap(const filter *f, double missed, double shift, double *next)
{
    const int64_t filled = whole(missed, f->span);
    for (int64_t back = 1; back <= filled; back++)
        next[-back] += shift * (missed - (double)(back - 1)) / missed;
}

/* Returns what the filter keeps of `z`, which is to stand at `next`: its prediction fills a gap. */
static inline double take_point(filter *f, double z, double prediction, double *next, tally *so_far)
{
    const double point = z - so_far->steps, error = point - prediction;
    if (isnan(point)) {
        so_far->missed += so_far->heeds_gaps && is_gap(z);
        return prediction;
    }
    const double missed = so_far->missed, variance = variance_after(f, missed);
    const double spread = missed ? sqrt(variance) : 1;
    const judged_error v = judge_error(&so_far->watch, missed ? error / spread : error);
    count_kept(&so_far->watch, v.kept);
    so_far->sse += error * error;
    so_far->missed = 0;
    if (v.is_step) {
        so_far->steps += error;
        return prediction;
    }
    const double kept = v.is_cut ? prediction + v.kept * spread : point;
    if (missed) mend_gap(f, missed, (kept - prediction) * (1 - 1 / variance), next);
    return kept;
}

/* Stores `z`, less the mean, after the filter's first points. Most are kept as they are, so several
 * are predicted at once on that guess, and those count that it holds for. */
static inline void take_in(filter *f, double mean, const double *z, int64_t first, int64_t end,
                           tally *total)
{
    double *points = f->points + f->span, predictions[ROW_PADDING];
    tally so_far = *total;
    for (int64_t t = first; t < end; t++) points[t] = z[t] - mean - so_far.steps;
    for (int64_t t = first; t < end;) {
        const int count = end - t < ROW_PADDING || isnan(z[t]) || so_far.missed ? 1 : ROW_PADDING;
        if (count == 1) *predictions = predict(f, points + t, 0);
        else hwc_kernels()->weigh_lags(f->weights, f->lags, f->count, points + t, 1, predictions);
        for (int i = 0, holds = 1; i < count && holds; i++, t++) {
            const double kept = take_point(f, z[t] - mean, predictions[i], points + t, &so_far);
            holds = kept == points[t];
            if (!holds) points[t] = kept;
        }
    }
    *total = so_far;
}

#endif
