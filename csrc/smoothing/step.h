/* One step of the Holt-Winters recursion, and its adjoint.
 *
 * Fitting, filtering, forecasting and simulation all call `advance`. It is in error-correction
 * form and carries the prior level and the damped slope, which keeps the chain of dependent
 * operations per step at three; the textbook level and trend are by-products. */
#ifndef HWC_STEP_H
#define HWC_STEP_H

#include "simd/vec.h"
#include "smoothing/model.h"

/* What selects the arithmetic. Where a caller passes constants, the branches compile away. A model
 * without a trend runs as an additive one whose slope and beta are zero. */
typedef struct {
    int growth; /* the trend is multiplicative */
    int damped; /* phi may differ from 1 */
    int season, seasons, classic, relative, ar1;
    int regressors, lookahead;
    int robust, clips; /* the loss is Huber's; and the search cleans each point as a filter does */
    int doubts;        /* the search allows for what gaps leave unknown */
} shape;

INLINE shape shape_of(const hwc_model *model)
{
    return (shape){.growth = model->trend == HWC_MUL,
                   .damped = model->lower[HWC_PHI] < 1,
                   .season = model->season,
                   .seasons = model->seasons,
                   .classic = model->classic,
                   .relative = model->relative,
                   .ar1 = model->ar1,
                   .regressors = model->regressors,
                   .robust = model->robust,
                   .clips = model->robust && !model->trims,
                   .lookahead = model->loss_horizon > 1};
}

/* How strongly an error moves each part of the state. The same type holds their adjoints. */
typedef struct {
    vec level, trend, prior, slope, phi, rho, season[HWC_MAX_SEASONS];
} gains;

INLINE void gains_from(const shape is, const vec *weight, gains *g)
{
    g->phi = weight[HWC_PHI];
    g->rho = weight[HWC_RHO];
    g->level = weight[HWC_ALPHA];
    g->trend = weight[HWC_ALPHA] * weight[HWC_BETA];
    g->slope = g->phi * g->trend;
    g->prior = g->level + g->slope;
    for (int k = 0; k < is.seasons; k++) {
        vec gamma = weight[HWC_GAMMA + k];
        g->season[k] = is.classic ? gamma * (1.0 - g->level) : gamma;
    }
}

INLINE void gains_adjoint(const shape is, const vec *weight, const gains *g, const gains *bar,
                          vec *weight_bar)
{
    vec slope = bar->slope + bar->prior, trend = bar->trend + slope * g->phi;
    vec alpha = bar->level + bar->prior + trend * weight[HWC_BETA];
    for (int k = 0; k < is.seasons; k++) {
        if (is.classic) alpha -= bar->season[k] * weight[HWC_GAMMA + k];
        weight_bar[HWC_GAMMA + k] = is.classic ? bar->season[k] * (1.0 - g->level) : bar->season[k];
    }
    weight_bar[HWC_ALPHA] = alpha;
    weight_bar[HWC_BETA] = trend * g->level;
    weight_bar[HWC_PHI] = bar->phi + slope * g->trend;
    weight_bar[HWC_RHO] = bar->rho;
}

typedef struct {
    vec prior, slope; /* l + phi b and phi b, or l b^phi and b^phi */
    vec carry;        /* rho times the last error */
    vec level, trend;
} state;

/* Sets the prior level and damped slope from the level and trend. */
INLINE void project(const shape is, const gains *g, state *s)
{
    if (is.growth) {
        s->slope = is.damped ? vexp(g->phi * vlog(s->trend)) : s->trend;
        s->prior = s->level * s->slope;
    } else {
        s->slope = g->phi * s->trend;
        s->prior = s->level + s->slope;
    }
}

/* Adds the adjoints of the prior level and slope to those of the level and trend. */
INLINE void project_adjoint(const shape is, const gains *g, state s, state *bar, gains *g_bar)
{
    project(is, g, &s);
    if (is.growth) {
        vec log_slope = (bar->slope + bar->prior * s.level) * s.slope;
        bar->level = bar->prior * s.slope;
        bar->trend = log_slope * g->phi / s.trend;
        if (is.damped) g_bar->phi += log_slope * vlog(s.trend);
    } else {
        vec slope = bar->slope + bar->prior;
        bar->level = bar->prior;
        bar->trend = slope * g->phi;
        g_bar->phi += slope * s.trend;
    }
}

INLINE vec with_season(const shape is, vec x, vec factor)
{
    return is.season == HWC_MUL ? x * factor : is.season == HWC_ADD ? x + factor : x;
}

INLINE vec joint_factor(const shape is, const vec *factor)
{
    vec joint = splat(0);
    for (int k = 0; k < is.seasons; k++) joint = k ? with_season(is, joint, factor[k]) : factor[k];
    return joint;
}

/* Adds the adjoint of the joint factor to those of the factors. */
INLINE void joint_factor_adjoint(const shape is, const vec *factor, vec joint_bar, vec *factor_bar)
{
    for (int k = 0; k < is.seasons; k++) {
        vec share = joint_bar;
        for (int j = 0; j < is.seasons && is.season == HWC_MUL; j++)
            if (j != k) share *= factor[j];
        factor_bar[k] += share;
    }
}

/* What a step works out on its way, and its adjoint needs again. */
typedef struct {
    vec surprise;      /* the error in units of the level; zero at a gap */
    vec error;         /* the error in units of the series, before the AR(1) correction */
    vec inverse_joint; /* multiplicative season: 1 / joint factor */
    vec inverse_base;  /* multiplicative season: 1 / the level it is updated against */
} innovation;

INLINE vec error_of(const shape is, vec surprise, vec joint)
{
    return is.season == HWC_MUL ? surprise * joint : surprise;
}

/* What a step leaves of the prior level, unless the season multiplies. With it each step waits for
 * one product and one sum of the step before, and not for its error first. */
INLINE vec share_kept(const gains *g, mask seen) { return 1.0 - keep(seen, g->prior); }

/* Takes in `y` where it is `seen`, and coasts elsewhere. `factor` holds each season's current
 * factor and receives the new one. */
INLINE innovation advance(const shape is, const gains *g, state *s, vec *factor, vec y, mask seen)
{
    innovation in = {splat(0), splat(0), splat(0), splat(0)};
    const vec prior = s->prior, joint = joint_factor(is, factor);
    if (is.season == HWC_MUL) in.inverse_joint = keep(seen, 1.0 / joint);
    vec adjusted = is.season == HWC_MUL   ? y * in.inverse_joint
                   : is.season == HWC_ADD ? y - joint
                                          : y;
    const vec u = keep(seen, adjusted - prior);
    in.surprise = u;
    in.error = error_of(is, u, joint);

    s->level = prior + g->level * u;
    if (is.growth) {
        s->trend = s->slope * (1.0 + g->trend * keep(seen, u / prior));
        project(is, g, s);
    } else {
        vec decayed = is.damped ? g->phi * s->slope : s->slope;
        s->trend = s->slope + g->trend * u;
        if (is.season == HWC_MUL) s->prior = (prior + decayed) + g->prior * u;
        else s->prior = prior * share_kept(g, seen) + (decayed + keep(seen, g->prior * adjusted));
        s->slope = decayed + g->slope * u;
    }

    if (is.season == HWC_MUL) in.inverse_base = keep(seen, 1.0 / (is.classic ? s->level : prior));
    for (int k = 0; k < is.seasons; k++) {
        if (is.season == HWC_MUL) factor[k] *= 1.0 + g->season[k] * (u * in.inverse_base);
        else factor[k] += g->season[k] * u;
    }
    if (is.ar1) s->carry = g->rho * choose(seen, in.error, s->carry);
    return in;
}

/* Reverses `advance`. `s` and `factor` are as they were before it; `bar` and `factor_bar` go from
 * the adjoints after it to those before; `error_bar` comes from the loss. Returns y's adjoint. */
INLINE vec retreat(const shape is, const gains *g, const state *s, const vec *factor,
                   const innovation *in, mask seen, vec error_bar, state *bar, vec *factor_bar,
                   gains *g_bar)
{
    const vec u = in->surprise, joint = joint_factor(is, factor);
    if (is.ar1) {
        vec passed = bar->carry * g->rho;
        g_bar->rho += bar->carry * choose(seen, error_of(is, u, joint), s->carry);
        error_bar += keep(seen, passed);
        bar->carry = keep(invert(seen), passed);
    }

    vec u_bar = error_of(is, error_bar, joint), base_bar = splat(0);
    if (is.season == HWC_MUL) {
        vec ratio = u * in->inverse_base, ratio_bar = splat(0);
        for (int k = 0; k < is.seasons; k++) {
            vec scaled = factor_bar[k] * factor[k];
            ratio_bar += scaled * g->season[k];
            g_bar->season[k] += scaled * ratio;
            factor_bar[k] *= 1.0 + g->season[k] * ratio;
        }
        ratio_bar *= in->inverse_base;
        base_bar = -ratio_bar * ratio;
        u_bar += ratio_bar;
        if (is.classic) {
            u_bar += base_bar * g->level;
            g_bar->level += base_bar * u;
        }
    } else {
        for (int k = 0; k < is.seasons; k++) {
            u_bar += factor_bar[k] * g->season[k];
            g_bar->season[k] += factor_bar[k] * u;
        }
    }

    if (is.growth) {
        vec inverse = keep(seen, 1.0 / s->prior), ratio = u * inverse;
        state after = *s;
        after.level = s->prior + g->level * u;
        after.trend = s->slope * (1.0 + g->trend * ratio);
        project_adjoint(is, g, after, bar, g_bar);
        vec scaled = bar->trend * s->slope, pull = scaled * g->trend * inverse;
        g_bar->level += bar->level * u;
        g_bar->trend += scaled * ratio;
        u_bar += bar->level * g->level + pull;
        bar->prior = bar->level - pull * ratio;
        bar->slope = bar->trend * (1.0 + g->trend * ratio);
    } else {
        vec decayed_bar = bar->prior + bar->slope;
        u_bar += bar->slope * g->slope;
        if (is.season == HWC_MUL) u_bar += bar->prior * g->prior;
        g_bar->prior += bar->prior * u;
        g_bar->slope += bar->slope * u;
        if (is.damped) g_bar->phi += decayed_bar * s->slope;
        bar->slope = is.damped ? decayed_bar * g->phi : decayed_bar;
    }

    u_bar = keep(seen, u_bar);
    if (is.season == HWC_MUL) {
        vec y_bar = u_bar * in->inverse_joint;
        bar->prior = (bar->prior + base_bar) - u_bar;
        joint_factor_adjoint(is, factor, error_bar * u - y_bar * (u + s->prior), factor_bar);
        return y_bar;
    }
    if (is.growth) {
        bar->prior -= u_bar;
    } else {
        const vec after = bar->prior;
        bar->prior = after * share_kept(g, seen) - u_bar;
        u_bar = after - bar->prior;
    }
    joint_factor_adjoint(is, factor, -u_bar, factor_bar);
    return u_bar;
}

/* The seasons' factors lie one ring after another; a cursor points at the current one of each. */
typedef struct {
    int64_t at[HWC_MAX_SEASONS], first[HWC_MAX_SEASONS], end[HWC_MAX_SEASONS];
} cursor;

INLINE void cursor_start(const shape is, const int64_t *period, cursor *c)
{
    for (int k = 0; k < is.seasons; k++) {
        c->first[k] = k ? c->end[k - 1] : 0;
        c->at[k] = c->first[k];
        c->end[k] = c->first[k] + period[k];
    }
}

INLINE void cursor_next(const shape is, cursor *c)
{
    for (int k = 0; k < is.seasons; k++)
        c->at[k] = c->at[k] + 1 == c->end[k] ? c->first[k] : c->at[k] + 1;
}

INLINE void cursor_back(const shape is, cursor *c)
{
    for (int k = 0; k < is.seasons; k++)
        c->at[k] = (c->at[k] == c->first[k] ? c->end[k] : c->at[k]) - 1;
}

INLINE void gather(const shape is, const cursor *c, const vec *rings, vec *factor)
{
    for (int k = 0; k < is.seasons; k++) factor[k] = rings[c->at[k]];
}

INLINE void scatter(const shape is, const cursor *c, const vec *factor, vec *rings)
{
    for (int k = 0; k < is.seasons; k++) rings[c->at[k]] = factor[k];
}

#endif
