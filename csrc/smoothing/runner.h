/* Steps one fit through time, in the units of its (transformed) series. */
#ifndef HWC_RUNNER_H
#define HWC_RUNNER_H

#include "smoothing/boxcox.h"
#include "smoothing/clip.h"

typedef struct {
    shape is;
    gains g;
    state s;
    cursor c;
    double *rings;
    clipper clip;
    double first_scale;
} runner;

/* Starts from the record's current state. The factors move in `rings`, which the caller fills. */
static inline void runner_start(runner *r, const hwc_model *model, const double *record,
                                double *rings)
{
    r->is = shape_of(model);
    gains_from(r->is, record + HWC_FIELDS, &r->g);
    r->s =
        (state){.level = record[HWC_LEVEL], .trend = record[HWC_TREND], .carry = record[HWC_CARRY]};
    project(r->is, &r->g, &r->s);
    cursor_start(r->is, model->period, &r->c);
    r->rings = rings;
    const double *own = record + robust_at(model);
    r->clip = model->robust ? (clipper){own[HWC_SCALE], own[HWC_LAST_KEPT]} : (clipper){0, 0};
    r->first_scale = model->robust ? own[HWC_INITIAL_SCALE] : 0;
}

/* The same, leaving the record's own factors as they are. */
static inline void runner_start_copy(runner *r, const hwc_model *model, const double *record,
                                     double *rings)
{
    copy(rings, record + factors_at(model), count_factors(model));
    runner_start(r, model, record, rings);
}

/* The additive recursion with a record's weights, from a state of zero: it shows what errors do. */
static inline void runner_start_still(runner *r, const hwc_model *model, const double *record,
                                      double *rings)
{
    fill(rings, 0, count_factors(model));
    runner_start(r, model, record, rings);
    r->s = (state){.prior = 0};
    r->is.growth = 0;
    if (r->is.season) r->is.season = HWC_ADD;
}

INLINE double current_factor(const runner *r)
{
    double factor[HWC_MAX_SEASONS];
    gather(r->is, &r->c, r->rings, factor);
    return joint_factor(r->is, factor);
}

/* The next point, without the regressors' part. */
INLINE double predict(const runner *r)
{
    return with_season(r->is, r->s.prior, current_factor(r)) + r->s.carry;
}

/* Takes in a point, without the regressors' part, or NaN. Projecting afresh makes the outcome a
 * function of the stored level and trend, so that an update continues a fit bit for bit. */
INLINE void observe(runner *r, double y)
{
    double factor[HWC_MAX_SEASONS];
    gather(r->is, &r->c, r->rings, factor);
    advance(r->is, &r->g, &r->s, factor, y, y == y);
    if (!r->is.growth) project(r->is, &r->g, &r->s);
    scatter(r->is, &r->c, factor, r->rings);
    cursor_next(r->is, &r->c);
}

/* Takes in a point as it came, given the regressors' part. */
INLINE void observe_raw(runner *r, double y, double offset)
{
    if (r->is.robust && y == y) {
        const double prediction = predict(r) + offset, error = y - prediction;
        y = clean(r->is, &r->clip, r->first_scale, y, prediction,
                  r->is.relative ? error / prediction : error, 1);
    }
    observe(r, y - offset);
}

INLINE void coast(runner *r) { observe(r, NAN); }

static inline double regressors_part(const hwc_model *model, const double *record,
                                     const double *regressors, int64_t t)
{
    const int count = model->regressors;
    return count ? dot(regressors + t * count, record + HWC_FIELDS + layout_of(model).coefficients,
                       count)
                 : 0;
}

/* Variance of the errors as the likelihood takes them, corrected for what was estimated. */
static inline double error_variance(const double *record)
{
    return record[HWC_SQUARES] / fmax(record[HWC_ERRORS] - record[HWC_ESTIMATES], 1);
}

#endif
