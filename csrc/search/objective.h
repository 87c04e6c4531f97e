/* The function that is minimised: the loss over a box.
 *
 * The variables are the parameters, except that a coupled weight is a share of its range. */
#ifndef HWC_OBJECTIVE_H
#define HWC_OBJECTIVE_H

#include "search/backend.h"
#include "search/variants.h"
#include "smoothing/stability.h"

typedef struct {
    sweep w;
    sweep_function run;
    vec *parameters;
    vec typical;           /* size of the level that multiplicative parts scale */
    double guarded[LANES]; /* a guarded lane's upper limit of the variable beta, or 0 */
    int guards;            /* how many lanes are guarded */
} objective;

static void objective_lay_out(objective *o, const hwc_workload *work, arena *memory)
{
    o->w.model = work->model;
    o->w.cancel = work->cancel;
    o->w.is = shape_of(work->model);
    o->w.is.damped = work->damped;
    o->w.is.doubts = work->doubts;
    o->w.at = layout_of(work->model);
    o->run = specialize(&o->w.is);
    sweep_lay_out(&o->w, memory, work->capacity);
    o->parameters = take(memory, o->w.at.size);
}

static void guard(objective *o, int lane, double upper)
{
    o->guards += (upper != 0) - (o->guarded[lane] != 0);
    o->guarded[lane] = upper;
}

/* Puts a problem's data into a lane, whose previous series had `stale` points. */
static void objective_load(objective *o, int lane, const hwc_problem *problem, int64_t stale)
{
    sweep *w = &o->w;
    const int64_t n = problem->length;
    vec *y = w->y;
    const double *values = problem->y;
    for (int64_t t = 0; t < n; t++) LANE(y[t], lane) = values[t];
    for (int64_t t = n; t < stale; t++) LANE(y[t], lane) = NAN;
    for (int64_t i = 0; i < n * w->is.regressors; i++)
        LANE(w->regressors[i], lane) = problem->regressors[i];
    for (int64_t i = 0; i < w->at.size; i++) LANE(o->parameters[i], lane) = problem->x[i];
    LANE(w->length, lane) = (double)n;
    LANE(w->first_scale, lane) = problem->first_scale;
    LANE(o->typical, lane) = problem->typical;
    guard(o, lane, problem->guarded ? problem->upper[HWC_BETA] : 0);
}

/* Under a multiplicative trend the level cannot absorb a shift of the additive factors, so their
 * zero sum has to be imposed. */
static void center_seasons(const hwc_model *model, vec *factors)
{
    for (int k = 0; k < model->seasons; factors += model->period[k++]) {
        vec mean = splat(0);
        for (int64_t i = 0; i < model->period[k]; i++) mean += factors[i];
        mean /= (double)model->period[k];
        for (int64_t i = 0; i < model->period[k]; i++) factors[i] -= mean;
    }
}

/* What a guarded lane's variable is multiplied by to give beta, and its slope by each weight. */
NOINLINE double guarded_range(const objective *o, int lane, double *slope)
{
    const hwc_model *model = o->w.model;
    const double share = HWC_STABLE_SHARE / o->guarded[lane];
    double weights[HWC_WEIGHTS];
    for (int64_t i = 0; i < o->w.at.level; i++) weights[i] = LANE(o->parameters[i], lane);
    const double range = share * hwc_largest_beta(model, weights);
    const double usual = model->coupled[HWC_BETA] ? weights[HWC_ALPHA] : 1;
    for (int64_t i = 0; slope && i < o->w.at.level; i++) {
        slope[i] = range >= usual && i == HWC_ALPHA && model->coupled[HWC_BETA];
        const int is_idle = i == HWC_BETA || i == HWC_RHO || (i == HWC_PHI && !o->w.is.damped);
        if (range >= usual || is_idle) continue;
        const double at = weights[i], step = at > 0.5 ? -1e-7 : 1e-7;
        weights[i] = at + step;
        slope[i] = (share * hwc_largest_beta(model, weights) - range) / step;
        weights[i] = at;
    }
    return fmin(range, usual);
}

/* Sets the parameters from the first `size` variables; the rest keep their loaded values. */
static void set_parameters(objective *o, const vec *x, int64_t size)
{
    const hwc_model *model = o->w.model;
    vec *p = o->parameters;
    for (int64_t i = 0; i < size; i++) p[i] = x[i];
    if (model->coupled[HWC_BETA]) p[HWC_BETA] *= x[HWC_ALPHA];
    for (int i = HWC_GAMMA; i < o->w.at.level; i++)
        if (model->coupled[i]) p[i] *= 1.0 - x[HWC_ALPHA];
    for (int lane = 0; o->guards && lane < LANES; lane++)
        if (o->guarded[lane])
            LANE(p[HWC_BETA], lane) = LANE(x[HWC_BETA], lane) * guarded_range(o, lane, NULL);
    if (model->brown) {
        /* The variable is 1 - omega. */
        p[HWC_ALPHA] = x[HWC_ALPHA] * (2.0 - x[HWC_ALPHA]);
        p[HWC_BETA] = x[HWC_ALPHA] / (2.0 - x[HWC_ALPHA]);
    }
    if (o->w.is.growth && model->season == HWC_ADD && size > o->w.at.factors)
        center_seasons(model, p + o->w.at.factors);
}

/* `gradient` needs room for every parameter. */
static vec evaluate(objective *o, const vec *x, int64_t size, vec *gradient)
{
    const hwc_model *model = o->w.model;
    set_parameters(o, x, size);
    const vec loss = o->run(&o->w, o->parameters, gradient), alpha = x[HWC_ALPHA];
    const vec by_beta = gradient[HWC_BETA], by_alpha = gradient[HWC_ALPHA];
    if (model->coupled[HWC_BETA]) {
        gradient[HWC_ALPHA] += by_beta * x[HWC_BETA];
        gradient[HWC_BETA] *= alpha;
    }
    for (int lane = 0; o->guards && lane < LANES; lane++) {
        if (!o->guarded[lane]) continue;
        double slope[HWC_WEIGHTS];
        LANE(gradient[HWC_BETA], lane) = LANE(by_beta, lane) * guarded_range(o, lane, slope);
        LANE(gradient[HWC_ALPHA], lane) = LANE(by_alpha, lane);
        for (int64_t i = 0; i < o->w.at.level; i++)
            LANE(gradient[i], lane) += LANE(by_beta, lane) * LANE(x[HWC_BETA], lane) * slope[i];
    }
    for (int i = HWC_GAMMA; i < o->w.at.level; i++) {
        if (!model->coupled[i]) continue;
        gradient[HWC_ALPHA] -= gradient[i] * x[i];
        gradient[i] *= 1.0 - alpha;
    }
    if (model->brown)
        gradient[HWC_ALPHA] = gradient[HWC_ALPHA] * (2.0 - 2.0 * alpha) +
                              gradient[HWC_BETA] * 2.0 / ((2.0 - alpha) * (2.0 - alpha));
    if (o->w.is.growth && model->season == HWC_ADD && size > o->w.at.factors)
        center_seasons(model, gradient + o->w.at.factors);
    return loss;
}

/* Estimates 1 / curvature along each variable. An initial state matters for as long as the
 * weights remember it, so its curvature spans many orders of magnitude over the box; knowing
 * that is what keeps the number of evaluations low. The forms follow from how an error decays; the
 * plain numbers were tuned on M3 and M1, and steer the search without moving its minima. */
static void estimate_compliance(const objective *o, const vec *x, vec loss, int64_t size, vec *out)
{
    const hwc_model *model = o->w.model;
    const hwc_layout at = o->w.at;
    const vec n = o->w.length, per_point = 1.0 / n, alpha = x[HWC_ALPHA], phi = x[HWC_PHI];
    const vec beta_range = model->coupled[HWC_BETA] ? alpha : splat(1);
    const vec slope_gain = alpha * (model->brown ? alpha : beta_range * x[HWC_BETA]);
    const vec per_loss = 1.0 / (loss + 1e-300), per_size = 1.0 / (o->typical * o->typical);
    const double per_horizon = 1.0 / (double)model->loss_horizon;

    /* The share of an error in the level, or the slope, that is forgotten per step. */
    const vec level_rate = alpha * (2.0 - alpha) + per_point;
    const vec slope_rate = per_point + (1.0 - phi * phi);
    const vec lag = alpha + 0.75 * slope_rate;
    const vec slope = lag * (lag * slope_rate + 3.0 * slope_gain);
    const vec beta_effect = (alpha + 2.0 * per_point) * (beta_range + 2.0 * per_point);

    out[HWC_ALPHA] = 1.5 * per_loss * (level_rate + 0.02);
    out[HWC_BETA] = 1.5 * per_loss * vmin(splat(8), slope / (beta_effect * beta_effect));
    out[HWC_PHI] = per_loss * (slope_rate + 0.1 * slope_gain);
    out[HWC_RHO] = per_loss;
    out[at.level] = level_rate * per_horizon;
    out[at.trend] = 0.6 * slope * per_horizon * (o->w.is.growth ? per_size : splat(1));
    for (int64_t i = at.coefficients; i < at.factors; i++) out[i] = per_point * per_horizon;
    for (int64_t k = 0, i = at.factors; k < model->seasons; k++) {
        const vec range = model->coupled[HWC_GAMMA + k] ? 1.0 - alpha : splat(1);
        const vec gamma = x[HWC_GAMMA + k] * range;
        const vec rate = gamma * (2.0 - gamma) + (double)model->period[k] * per_point;
        vec factor = rate * (1.0 - 0.5 * alpha) * per_horizon;
        if (model->season == HWC_MUL) factor *= per_size;
        out[HWC_GAMMA + k] = 5.0 * per_loss * rate / (range * range + 0.06);
        for (const int64_t end = smaller(size, i + model->period[k]); i < end; i++) out[i] = factor;
    }
}

#endif
