/* Steps one fit through time, in the units of its (transformed) series. */
#ifndef HWC_RUNNER_H
#define HWC_RUNNER_H

#include "series/guard.h"
#include "smoothing/boxcox.h"
#include "smoothing/clip.h"
#include "smoothing/gap_filter.h"
#include "smoothing/lasting.h"

typedef struct {
    shape is;
    gains g;
    state s;
    cursor c;
    double *rings;
    clipper clip;
    double first_scale;
    step_finder steps;
    error_guard watch; /* also sums up the errors as the likelihood takes them */
} runner;

/* Many processors divide 32 bits several times as fast as 64. */
INLINE int64_t place_in(int64_t steps, int64_t period)
{
    return steps >> 32 ? steps % period : (uint32_t)steps % (uint32_t)period;
}

/* Starts from the record's current state. The factors move in `rings`, which the caller fills. */
INLINE void runner_start_as(runner *r, const int seasons, const hwc_model *model,
                            const double *record, double *rings)
{
    r->is = shape_of(model);
    r->is.seasons = seasons;
    gains_from(r->is, record + HWC_FIELDS, &r->g);
    r->s =
        (state){.level = record[HWC_LEVEL], .trend = record[HWC_TREND], .carry = record[HWC_CARRY]};
    project(r->is, &r->g, &r->s);
    cursor_start(r->is, model->period, &r->c);
    const int64_t turn = whole(fabs(record[HWC_TURN]), INT64_MAX / 2);
    for (int k = 0; turn && k < seasons; k++) {
        const int64_t period = model->period[k], place = place_in(turn, period);
        r->c.at[k] += record[HWC_TURN] < 0 && place ? period - place : place;
    }
    r->rings = rings;
    const double *own = record + robust_at(model);
    r->clip = model->robust ? (clipper){own[HWC_SCALE], own[HWC_LAST_KEPT]} : (clipper){0, 0};
    r->first_scale = model->robust ? own[HWC_INITIAL_SCALE] : 0;
    r->steps = (step_finder){0};
    if (model->robust)
        r->steps = (step_finder){own[HWC_STEPS_FROM], own[HWC_STEP_RUN], own[HWC_STEP_SIZE],
                                 (double)shortest_period(model), CLIP_BOUND * r->first_scale};
    r->watch = (error_guard){record[HWC_GUARDED_FROM], record[HWC_ERRORS], record[HWC_SQUARES],
                             record[HWC_WILD_RUN]};
}

static inline void runner_start(runner *r, const hwc_model *model, const double *record,
                                double *rings)
{
    runner_start_as(r, model->seasons, model, record, rings);
}

/* The same on the record's own factors, for a runner that only coasts. */
static inline void runner_start_reading(runner *r, const hwc_model *model, const double *record)
{
    runner_start(r, model, record, (double *)record + factors_at(model));
}

/* The additive recursion with a record's weights, from a state of zero: it shows what errors do. */
INLINE void runner_start_still(runner *r, const int seasons, const hwc_model *model,
                               const double *record, double *rings)
{
    fill(rings, 0, count_factors(model));
    runner_start_as(r, seasons, model, record, rings);
    r->s = (state){.prior = 0};
    r->is.growth = 0;
    r->is.season = seasons ? HWC_ADD : HWC_NONE;
}

INLINE double current_factor(const runner *r)
{
    double factor[HWC_MAX_SEASONS];
    gather(r->is, &r->c, r->rings, factor);
    return joint_factor(r->is, factor);
}

/* The joint factor of the point that many steps after the next. */
INLINE double factor_ahead(const runner *r, int64_t lead)
{
    double factor[HWC_MAX_SEASONS];
    for (int k = 0; k < r->is.seasons; k++) {
        const int64_t period = r->c.end[k] - r->c.first[k],
                      at = r->c.at[k] + place_in(lead, period);
        factor[k] = r->rings[at < r->c.end[k] ? at : at - period];
    }
    return joint_factor(r->is, factor);
}

/* The next point, without the regressors' part. */
INLINE double predict(const runner *r)
{
    return with_season(r->is, r->s.prior, current_factor(r)) + r->s.carry;
}

/* Projecting afresh makes the outcome a function of the stored level and trend, so that an update
 * continues a fit bit for bit. */
INLINE void step_with(runner *r, double y, double *factor)
{
    advance(r->is, &r->g, &r->s, factor, y, y == y);
    if (!r->is.growth) project(r->is, &r->g, &r->s);
}

/* Moves the state by a point, without the regressors' part, or by NaN, and gives the new factors.
 */
INLINE void try_point(runner *r, double y, double *factor)
{
    gather(r->is, &r->c, r->rings, factor);
    step_with(r, y, factor);
}

/* The same for a point that is off by `error` from the prediction of a state in doubt. */
INLINE void try_point_in_doubt(runner *r, gap_filter *d, double y, double error, double *factor)
{
    const kalman_gain b = kalman_gain_of(r->is, &d->now);
    gather(r->is, &r->c, r->rings, factor);
    catch_up(r->is, &b, error, 1, &r->s, factor);
    step_with(r, y, factor);
    settle_doubt(d, r->is, &r->g, &b);
}

INLINE void keep_point(runner *r, const double *factor)
{
    scatter(r->is, &r->c, factor, r->rings);
    cursor_next(r->is, &r->c);
}

INLINE void observe(runner *r, double y)
{
    double factor[HWC_MAX_SEASONS];
    try_point(r, y, factor);
    keep_point(r, factor);
}

typedef struct {
    double prediction;
    double scaled; /* the error as the likelihood takes it */
    double spread; /* by which doubt has widened it, and `scaled` is divided */
    int clipped;
} reading;

/* To where the point just taken, with its new factors, would have had that value. */
INLINE void move_level(runner *r, double value, const double *factor)
{
    const double joint = joint_factor(r->is, factor);
    const double level = r->is.season == HWC_MUL ? value / joint : value - joint;
    if (r->is.growth && !(level > 0)) return;
    r->s.level = level;
    r->s.carry = 0;
    project(r->is, &r->g, &r->s);
}

/* As `try_point` for a point as it came, given the regressors' part: it is first cleaned if the
 * model is robust or guarded. `d` may be NULL if there is neither doubt nor a gap. */
INLINE reading try_raw(runner *r, gap_filter *d, double y, double offset, double *factor)
{
    const int doubts = d && has_doubt(d) && y == y;
    const double prediction = predict(r) + offset;
    const double spread = doubts ? sqrt(1 + added_variance(r->is, &d->now)) : 1;
    double error = r->is.relative ? (y - prediction) / prediction : y - prediction;
    if (doubts) error /= spread;
    double taken = y, step = 0;
    judged_error v = {error, 0, 0};
    if (y == y) {
        v = judge_error(&r->watch, error);
        if (v.is_cut) {
            taken = prediction + v.kept * (r->is.relative ? prediction : 1);
        } else if (r->is.robust) {
            taken = clean(r->is, &r->clip, r->first_scale, y, prediction, error, 1);
            v.kept = r->clip.last;
            v.is_cut = v.kept != error;
            step = find_step(&r->steps, r->watch.count, error);
        }
        count_kept(&r->watch, v.kept);
    } else if (d) {
        miss_point(d, r->is, &r->g, &r->s, y);
    }
    if (doubts && v.is_cut) taken = prediction + spread * (taken - prediction);
    if (doubts) try_point_in_doubt(r, d, taken - offset, taken - prediction, factor);
    else try_point(r, taken - offset, factor);
    if (v.is_step) move_level(r, y - offset, factor);
    if (step) move_level(r, prediction + step * (r->is.relative ? prediction : 1) - offset, factor);
    return (reading){prediction, v.kept, spread, v.is_cut};
}

INLINE void observe_raw(runner *r, gap_filter *d, double y, double offset)
{
    double factor[HWC_MAX_SEASONS];
    try_raw(r, d, y, offset, factor);
    keep_point(r, factor);
}

/* A gap leaves the factors as they are. */
INLINE void coast(runner *r)
{
    double factor[HWC_MAX_SEASONS];
    try_point(r, NAN, factor);
    cursor_next(r->is, &r->c);
}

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
    return record[HWC_SQUARES] / greater(record[HWC_ERRORS] - record[HWC_ESTIMATES], 1);
}

#endif
