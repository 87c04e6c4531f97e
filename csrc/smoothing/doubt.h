/* What a gap leaves unknown of the state, and the adjoint of that.
 *
 * Without gaps the state is a function of the points so far. Errors that nobody saw move it too, so
 * from a gap on it has a covariance, which follows Kalman's recursion and fades again as points
 * come. Doubt is in units of the errors' variance, and is that of the additive model. A season has
 * one variance for all its factors: their mean. */
#ifndef HWC_DOUBT_H
#define HWC_DOUBT_H

#include "smoothing/step.h"

/* Within a step, CARRY stands for the whole error: the correction and the new shock. */
enum { PRIOR, SLOPE, CARRY, PARTS };

typedef struct {
    vec of[PARTS][PARTS], season[HWC_MAX_SEASONS];
} doubt;

/* How the parts move each other in a step. */
typedef struct {
    vec phi, gain[PARTS];
    double turn[HWC_MAX_SEASONS]; /* the share of steps at which a factor is in use */
} motion;

INLINE motion motion_of(const shape is, const gains *g, const int64_t *period)
{
    motion m = {g->phi, {g->prior, g->slope, g->rho}, {0}};
    for (int k = 0; k < is.seasons; k++) {
        m.turn[k] = 1 / (double)period[k];
        m.gain[PRIOR] += g->season[k] * m.turn[k];
    }
    return m;
}

INLINE void motion_adjoint(const shape is, const motion *m, const motion *bar, gains *g_bar)
{
    g_bar->phi += bar->phi;
    g_bar->rho += bar->gain[CARRY];
    for (int k = 0; k < is.seasons; k++) g_bar->season[k] += bar->gain[PRIOR] * m->turn[k];
    g_bar->prior += bar->gain[PRIOR];
    g_bar->slope += bar->gain[SLOPE];
}

/* Stores the transpose of the motion's matrix times `x`, so that twice gives F x F'. */
INLINE void move_and_turn(const motion *m, vec x[PARTS][PARTS], vec out[PARTS][PARTS])
{
    for (int j = 0; j < PARTS; j++) {
        const vec decayed = m->phi * x[SLOPE][j];
        out[j][PRIOR] = x[PRIOR][j] + decayed + m->gain[PRIOR] * x[CARRY][j];
        out[j][SLOPE] = decayed + m->gain[SLOPE] * x[CARRY][j];
        out[j][CARRY] = m->gain[CARRY] * x[CARRY][j];
    }
}

/* The same with the motion's matrix transposed. */
INLINE void move_back_and_turn(const motion *m, vec x[PARTS][PARTS], vec out[PARTS][PARTS])
{
    for (int j = 0; j < PARTS; j++) {
        out[j][PRIOR] = x[PRIOR][j];
        out[j][SLOPE] = m->phi * (x[PRIOR][j] + x[SLOPE][j]);
        out[j][CARRY] = m->gain[PRIOR] * x[PRIOR][j] + m->gain[SLOPE] * x[SLOPE][j] +
                        m->gain[CARRY] * x[CARRY][j];
    }
}

/* What doubt adds to the variance of the next error. */
INLINE vec added_variance(const shape is, const doubt *d)
{
    vec added = d->of[PRIOR][PRIOR] + 2.0 * d->of[PRIOR][CARRY] + d->of[CARRY][CARRY];
    for (int k = 0; k < is.seasons; k++) added += d->season[k];
    return vmax(added, splat(0));
}

/* The variance of the next error, and the share of that error which each part accounts for. */
typedef struct {
    vec variance, part[PARTS], season[HWC_MAX_SEASONS];
} kalman_gain;

INLINE kalman_gain kalman_gain_of(const shape is, const doubt *d)
{
    kalman_gain b = {.variance = 1.0 + added_variance(is, d)};
    const vec inverse = 1.0 / b.variance;
    for (int i = 0; i < PARTS; i++)
        b.part[i] = (d->of[i][PRIOR] + d->of[i][CARRY] + (double)(i == CARRY)) * inverse;
    for (int k = 0; k < is.seasons; k++) b.season[k] = d->season[k] * inverse;
    return b;
}

/* Adds to the adjoint of the doubt, and keeps that symmetric. */
INLINE void kalman_gain_adjoint(const shape is, const kalman_gain *b, const kalman_gain *bar,
                                doubt *d_bar)
{
    const vec inverse = 1.0 / b->variance;
    vec variance_bar = bar->variance;
    for (int i = 0; i < PARTS; i++) variance_bar -= bar->part[i] * b->part[i] * inverse;
    for (int k = 0; k < is.seasons; k++) variance_bar -= bar->season[k] * b->season[k] * inverse;
    for (int k = 0; k < is.seasons; k++)
        d_bar->season[k] += bar->season[k] * inverse + variance_bar;
    for (int i = 0; i < PARTS; i++) {
        const vec half = 0.5 * (bar->part[i] * inverse + (i == SLOPE ? splat(0) : variance_bar));
        d_bar->of[i][PRIOR] += half;
        d_bar->of[PRIOR][i] += half;
        d_bar->of[i][CARRY] += half;
        d_bar->of[CARRY][i] += half;
    }
}

/* Corrects the state by its share of an error, before `advance` takes in the point. */
INLINE void catch_up(const shape is, const kalman_gain *b, vec error, mask seen, state *s,
                     vec *factor)
{
    const vec u = keep(seen, is.season == HWC_MUL ? error / joint_factor(is, factor) : error);
    const vec ratio = is.growth || is.season == HWC_MUL ? keep(seen, u / s->prior) : splat(0);
    s->prior += b->part[PRIOR] * u;
    s->slope += b->part[SLOPE] * (is.growth ? ratio * s->slope : u);
    for (int k = 0; k < is.seasons; k++)
        factor[k] += b->season[k] * (is.season == HWC_MUL ? ratio * factor[k] : u);
}

/* Reverses it as `retreat` does `advance`. Returns the adjoint of the error. */
INLINE vec catch_up_adjoint(const shape is, const kalman_gain *b, vec error, mask seen,
                            const state *s, const vec *factor, state *bar, vec *factor_bar,
                            kalman_gain *b_bar)
{
    const int scaled = is.season == HWC_MUL;
    const vec per_joint = keep(seen, scaled ? 1.0 / joint_factor(is, factor) : splat(1));
    const vec per_prior = is.growth || scaled ? keep(seen, 1.0 / s->prior) : splat(0);
    const vec u = error * per_joint, ratio = u * per_prior;
    vec u_bar = bar->prior * b->part[PRIOR], ratio_bar = splat(0);
    b_bar->part[PRIOR] += bar->prior * u;
    b_bar->part[SLOPE] += bar->slope * (is.growth ? ratio * s->slope : u);
    if (is.growth) {
        ratio_bar += bar->slope * b->part[SLOPE] * s->slope;
        bar->slope *= 1.0 + b->part[SLOPE] * ratio;
    } else {
        u_bar += bar->slope * b->part[SLOPE];
    }
    for (int k = 0; k < is.seasons; k++) {
        b_bar->season[k] += factor_bar[k] * (scaled ? ratio * factor[k] : u);
        if (scaled) {
            ratio_bar += factor_bar[k] * b->season[k] * factor[k];
            factor_bar[k] *= 1.0 + b->season[k] * ratio;
        } else {
            u_bar += factor_bar[k] * b->season[k];
        }
    }
    u_bar += ratio_bar * per_prior;
    bar->prior -= ratio_bar * ratio * per_prior;
    if (scaled) joint_factor_adjoint(is, factor, -u_bar * u * per_joint, factor_bar);
    return u_bar * per_joint;
}

/* What is left of the doubt once the point is known, or known to be missing. */
INLINE void doubt_within_step(const doubt *d, const kalman_gain *b, mask seen, double shock,
                              vec left[PARTS][PARTS])
{
    const vec variance = keep(seen, b->variance);
    for (int i = 0; i < PARTS; i++)
        for (int j = 0; j < PARTS; j++)
            left[i][j] = d->of[i][j] - variance * (b->part[i] * b->part[j]);
    left[CARRY][CARRY] += shock;
}

/* Takes the doubt one step on. `shock` is the variance of the step's own error: 1, or 0 where
 * nothing happens. `b` may be anything finite where nothing is seen. */
INLINE void move_doubt(const shape is, const gains *g, const motion *m, const kalman_gain *b,
                       mask seen, double shock, doubt *d)
{
    vec left[PARTS][PARTS], moved[PARTS][PARTS];
    doubt_within_step(d, b, seen, shock, left);
    move_and_turn(m, left, moved);
    move_and_turn(m, moved, d->of);
    for (int i = 0; i < PARTS; i++)
        for (int j = 0; j < i; j++) d->of[i][j] = d->of[j][i];
    for (int k = 0; k < is.seasons; k++) {
        const vec kept = 1.0 - g->season[k];
        const vec learnt = d->season[k] * (1.0 - kept * kept * (1.0 - b->season[k]));
        const vec missed = shock * (1 - m->turn[k]) * g->season[k] * g->season[k];
        d->season[k] += m->turn[k] * choose(seen, -learnt, missed);
    }
}

/* Reverses that for a shock of 1. `d` is as it was before. */
INLINE void move_doubt_adjoint(const shape is, const gains *g, const motion *m,
                               const kalman_gain *b, mask seen, const doubt *d, doubt *bar,
                               kalman_gain *b_bar, motion *m_bar, gains *g_bar)
{
    vec left[PARTS][PARTS], moved[PARTS][PARTS], half_back[PARTS][PARTS];
    doubt_within_step(d, b, seen, 1, left);
    move_and_turn(m, left, moved);
    for (int j = 0; j < PARTS; j++) {
        m_bar->phi += 2.0 * (bar->of[PRIOR][j] + bar->of[SLOPE][j]) * moved[SLOPE][j];
        for (int i = 0; i < PARTS; i++) m_bar->gain[i] += 2.0 * bar->of[i][j] * moved[CARRY][j];
    }
    move_back_and_turn(m, bar->of, half_back);
    move_back_and_turn(m, half_back, bar->of);
    for (int i = 0; i < PARTS; i++) {
        vec row = splat(0);
        for (int j = 0; j < PARTS; j++) row += bar->of[i][j] * b->part[j];
        b_bar->part[i] -= keep(seen, 2.0 * b->variance * row);
        b_bar->variance -= keep(seen, b->part[i] * row);
    }
    for (int k = 0; k < is.seasons; k++) {
        const vec change_bar = m->turn[k] * bar->season[k];
        const vec kept = 1.0 - g->season[k], remaining = 1.0 - b->season[k];
        g_bar->season[k] +=
            2.0 * change_bar *
            choose(seen, -d->season[k] * kept * remaining, (1 - m->turn[k]) * g->season[k]);
        b_bar->season[k] -= keep(seen, change_bar * d->season[k] * kept * kept);
        bar->season[k] -= keep(seen, change_bar * (1.0 - kept * kept * remaining));
    }
}

/* Records and tapes hold the upper triangle, then the seasons. Without an AR(1) correction, there
 * is no doubt about it. */
INLINE int doubt_width(const shape is) { return count_covariances(is.ar1) + is.seasons; }

INLINE void pack_doubt(const shape is, const doubt *d, vec *to)
{
    for (int i = 0; i < PARTS; i++)
        for (int j = i; j < PARTS; j++)
            if (is.ar1 || j != CARRY) *to++ = d->of[i][j];
    for (int k = 0; k < is.seasons; k++) to[k] = d->season[k];
}

INLINE void unpack_doubt(const shape is, const vec *from, doubt *d)
{
    for (int i = 0; i < PARTS; i++)
        for (int j = i; j < PARTS; j++) {
            d->of[j][i] = is.ar1 || j != CARRY ? *from++ : splat(0);
            d->of[i][j] = d->of[j][i];
        }
    for (int k = 0; k < is.seasons; k++) d->season[k] = from[k];
}

#endif
