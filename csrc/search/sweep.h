/* The loss and its gradient for a vector of problems: one sweep forward, one back. */
#ifndef HWC_SWEEP_H
#define HWC_SWEEP_H

#include "search/lookahead.h"
#include "search/screening.h"

INLINE void sweep_forward(const shape is, const sweep *w, const gains *g, state s, cursor *c,
                          tally *sum)
{
    const tape_row row = tape_row_of(is);
    const vec *const series = w->y;
    vec *const rings = w->rings, *tape = w->tape;
    clipper clip = {w->first_scale, splat(0)};
    const motion m = motion_of(is, g, w->model->period);
    doubt d = {.season = {splat(0)}};
    for (int64_t t = 0, steps = w->steps; t < steps; t++, tape += row.width) {
        vec y = series[t];
        const mask seen = is_number(y);
        if (is.growth) {
            /* Growth could overflow in the padding, and 0 times infinity would spoil the lane. */
            mask inside = WHERE(splat((double)t) < w->length);
            s.prior = choose(inside, s.prior, splat(1));
            s.slope = choose(inside, s.slope, splat(1));
        }
        if (is.lookahead && needs_total(is))
            look_ahead(is, w, t, &s, *c, sum, splat(0), NULL, NULL, NULL);
        vec factor[HWC_MAX_SEASONS];
        gather(is, c, rings, factor);
        for (int k = 0; k < is.seasons && row.factors >= 0; k++) tape[row.factors + k] = factor[k];
        record_on(tape, row.prior, s.prior);
        record_on(tape, row.slope, s.slope);
        record_on(tape, row.carry, s.carry);

        /* A level below zero would turn multiplicative factors upside down. */
        if (is.season == HWC_MUL) sum->feasible &= WHERE(s.prior > splat(0)) | invert(seen);

        if (is.doubts) y = weigh_in_doubt(is, w, g, &m, t, &d, &s, factor, &clip, sum, tape);
        else if (is.clips)
            y = count_and_clean(is, w, y, prediction_of(is, w, t, &s, factor), &clip, sum, tape);
        const vec carry = s.carry;
        const innovation in =
            advance(is, g, &s, factor, is.regressors ? y - w->offset[t] : y, seen);
        scatter(is, c, factor, rings);
        cursor_next(is, c);
        if (is.growth) sum->feasible &= WHERE(s.level > splat(0)) & WHERE(s.trend > splat(1e-300));

        const vec error = is.ar1 ? keep(seen, in.error - carry) : in.error;
        /* Division is the bottleneck, and here the step has already done it. */
        const int known = is.season == HWC_MUL && !is.classic && !is.ar1 && !is.regressors;
        const vec inverse = !is.relative ? splat(0)
                            : known      ? in.inverse_joint * in.inverse_base
                                         : keep(seen, 1.0 / (y - error));
        if (!screens(is)) count_error(is, sum, error, y - error, inverse, seen, w->first_scale);
        if (is.relative && t % 8 == 7) renormalize(sum);
        record_on(tape, row.surprise, in.surprise);
        record_on(tape, row.inverse_joint, in.inverse_joint);
        record_on(tape, row.inverse_base, in.inverse_base);
        if (!screens(is)) record_on(tape, row.inverse, inverse);
    }
}

INLINE void sweep_backward(const shape is, const sweep *w, const gains *g, cursor *c, tally *sum,
                           state *bar, vec *rings_bar, gains *g_bar)
{
    const tape_row row = tape_row_of(is);
    const vec mean_square = is.relative ? sum->squares / sum->terms : splat(0);
    const vec *const series = w->y, *tape = w->tape + w->steps * row.width;
    clipper clip_bar = {splat(0), splat(0)};
    const motion m = motion_of(is, g, w->model->period);
    doubt_bar doubts = {.per_log = is.doubts ? 0.5 * sum->squares / sum->points : splat(0)};
    int64_t origin = (w->steps - 1) / w->stride * w->stride;
    for (int64_t t = w->steps - 1; t >= 0; t--) {
        tape -= row.width;
        cursor_back(is, c);
        const mask seen = is_number(series[t]);
        const state s = {read_from(tape, row.prior), read_from(tape, row.slope),
                         read_from(tape, row.carry), splat(0), splat(0)};
        const innovation in = {read_from(tape, row.surprise), splat(0),
                               read_from(tape, row.inverse_joint),
                               read_from(tape, row.inverse_base)};
        vec factor[HWC_MAX_SEASONS], factor_bar[HWC_MAX_SEASONS];
        for (int k = 0; k < is.seasons; k++)
            factor[k] = row.factors >= 0 ? tape[row.factors + k] : splat(0);

        state caught = s;
        vec caught_factor[HWC_MAX_SEASONS];
        for (int k = 0; k < is.seasons; k++) caught_factor[k] = factor[k];
        weighing step;
        if (is.doubts) weigh_again(is, tape, seen, &caught, caught_factor, &step);

        vec error = error_of(is, in.surprise, joint_factor(is, factor));
        if (is.ar1) error = keep(seen, error - s.carry);
        const vec error_bar = screens(is) ? splat(0)
                                          : error_adjoint(is, error, read_from(tape, row.inverse),
                                                          mean_square, w->first_scale);
        gather(is, c, rings_bar, factor_bar);
        const vec y_bar =
            retreat(is, g, &caught, caught_factor, &in, seen, error_bar, bar, factor_bar, g_bar);
        if (is.ar1) bar->carry -= error_bar;
        if (is.regressors) w->offset_bar[t] = -y_bar;
        if (screens(is)) {
            const vec by_prediction =
                is.doubts ? weigh_in_doubt_adjoint(is, w, g, &m, t, &step, mean_square, y_bar, bar,
                                                   factor_bar, &clip_bar, &doubts, g_bar)
                          : count_and_clean_adjoint(is, w, prediction_of(is, w, t, &s, factor),
                                                    seen, tape, mean_square, y_bar, &clip_bar);
            bar->prior += error_of(is, by_prediction, joint_factor(is, factor));
            joint_factor_adjoint(is, factor, error_of(is, by_prediction, s.prior), factor_bar);
            if (is.ar1) bar->carry += by_prediction;
            if (is.regressors) w->offset_bar[t] += by_prediction;
        }
        scatter(is, c, factor_bar, rings_bar);
        if (is.lookahead) scatter(is, c, factor, w->rings);
        if (is.lookahead && t == origin) {
            /* Plain squares need no total before their adjoint, so one pass does both. */
            look_ahead(is, w, t, &s, *c, needs_total(is) ? NULL : sum, mean_square, bar, rings_bar,
                       g_bar);
            origin -= w->stride;
        }
    }
    if (is.doubts) motion_adjoint(is, &m, &doubts.m, g_bar);
}

/* Returns the loss of the parameters `p`, infinite where they are infeasible. */
INLINE vec sweep_as(const shape is, const sweep *w, const vec *p, vec *gradient)
{
    const hwc_layout at = w->at;
    const int count = is.regressors;
    for (int64_t t = 0; count && t < w->steps; t++) {
        w->offset[t] = splat(0);
        for (int j = 0; j < count; j++)
            w->offset[t] += w->regressors[t * count + j] * p[at.coefficients + j];
    }
    for (int64_t i = at.factors; i < at.size; i++) {
        w->rings[i - at.factors] = p[i];
        gradient[i] = splat(0);
    }
    gains g, g_bar = {.level = splat(0)};
    gains_from(is, p, &g);
    if (is.lookahead) set_reaches(w, &g);
    state first = {.level = p[at.level], .trend = p[at.trend]}, bar = {.prior = splat(0)};
    project(is, &g, &first);
    cursor c = {.at = {0}};
    cursor_start(is, w->model->period, &c);
    tally sum = empty_tally();
    if (is.growth)
        sum.feasible &= WHERE(first.level > splat(0)) & WHERE(first.trend > splat(1e-300));

    sweep_forward(is, w, &g, first, &c, &sum);
    const vec unit = loss_unit(is, &sum);
    sweep_backward(is, w, &g, &c, &sum, &bar, gradient + at.factors, &g_bar);

    project_adjoint(is, &g, first, &bar, &g_bar);
    gains_adjoint(is, p, &g, &g_bar, gradient);
    gradient[at.level] = bar.level;
    gradient[at.trend] = bar.trend;
    for (int j = 0; j < count; j++) {
        vec total = splat(0);
        for (int64_t t = 0; t < w->steps; t++)
            total += w->regressors[t * count + j] * w->offset_bar[t];
        gradient[at.coefficients + j] = total;
    }
    for (int64_t i = 0; i < at.size; i++) gradient[i] *= unit + unit;
    const vec loss = sum.squares * unit;
    return choose(sum.feasible & is_finite(loss), loss, splat(HUGE_VAL));
}

#endif
