/* The part of the loss that comes from predictions of more than one step. */
#ifndef HWC_LOOKAHEAD_H
#define HWC_LOOKAHEAD_H

#include "search/loss.h"
#include "search/tape.h"

INLINE void set_reaches(const sweep *w, const gains *g)
{
    reach r = {splat(0), splat(0), splat(1), splat(0)};
    for (int64_t h = 1; h < smaller(w->model->loss_horizon, w->steps); h++) {
        r.slope_by_phi = (1.0 + r.slope) + g->phi * r.slope_by_phi;
        r.slope = g->phi * (1.0 + r.slope);
        r.carry_by_rho = r.carry + g->rho * r.carry_by_rho;
        r.carry *= g->rho;
        w->reaches[h] = r;
    }
}

/* The errors of the predictions for points t + 1 onwards, made from the state before point t.
 * Counts them in `sum` and adds their adjoints to the `bar`s, each where it is not NULL. */
INLINE void look_ahead(const shape is, const sweep *w, int64_t t, const state *s, cursor c,
                       tally *sum, vec mean_square, state *bar, vec *rings_bar, gains *g_bar)
{
    /* With a long horizon one sweep can take minutes, so this is the place to give up. */
    const int64_t end = is_cancelled(w->cancel) ? 0 : smaller(w->model->loss_horizon, w->steps - t);
    const vec slope = is.growth ? vlog(s->slope) : s->slope;
    vec prior_bar = splat(0), slope_bar = splat(0), phi_bar = splat(0);
    vec carry_bar = splat(0), rho_bar = splat(0);
    const double weight = (double)w->stride;
    const vec before = sum ? sum->squares : splat(0);
    /* From within a gap, an error could be of any size. */
    const mask is_informed = is_number(is.doubts && t ? w->y[t - 1] : splat(0));
    for (int64_t h = 1; h < end; h++) {
        const reach *r = &w->reaches[h];
        const vec y = w->y[t + h];
        const mask seen = is.doubts ? is_number(y) & is_informed : is_number(y);
        vec factor[HWC_MAX_SEASONS], factor_bar[HWC_MAX_SEASONS];
        cursor_next(is, &c);
        gather(is, &c, w->rings, factor);
        const vec joint = joint_factor(is, factor);
        const vec gained = is.growth ? keep(seen, vexp(r->slope * slope)) : r->slope * slope;
        const vec prior = is.growth ? s->prior * gained : s->prior + gained;
        vec prediction = with_season(is, prior, joint);
        if (is.ar1) prediction += r->carry * s->carry;
        if (is.regressors) prediction += w->offset[t + h];
        const vec error = keep(seen, y - prediction);
        const vec inverse = is.relative ? keep(seen, 1.0 / prediction) : splat(0);
        if (sum) count_error(is, sum, error, prediction, inverse, seen, w->first_scale);
        if (sum && is.relative) renormalize(sum);
        if (!bar) continue;

        const vec prediction_bar =
            -weight * error_adjoint(is, error, inverse, mean_square, w->first_scale);
        vec trend_bar = error_of(is, prediction_bar, joint);
        prior_bar += is.growth ? trend_bar * gained : trend_bar;
        if (is.growth) trend_bar *= prior;
        slope_bar += trend_bar * r->slope;
        phi_bar += trend_bar * r->slope_by_phi;
        gather(is, &c, rings_bar, factor_bar);
        joint_factor_adjoint(is, factor, error_of(is, prediction_bar, prior), factor_bar);
        scatter(is, &c, factor_bar, rings_bar);
        if (is.ar1) carry_bar += prediction_bar * r->carry;
        if (is.ar1) rho_bar += prediction_bar * r->carry_by_rho;
        if (is.regressors) w->offset_bar[t + h] += prediction_bar;
    }
    if (sum && w->stride > 1) sum->squares += (weight - 1) * (sum->squares - before);
    if (!bar) return;
    bar->prior += prior_bar;
    bar->slope += is.growth ? slope_bar / s->slope : slope_bar;
    bar->carry += carry_bar;
    g_bar->phi += phi_bar * slope;
    g_bar->rho += rho_bar * s->carry;
}

#endif
