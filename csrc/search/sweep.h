/* The loss and its gradient for a vector of problems: one sweep forward, one back. */
#ifndef HWC_SWEEP_H
#define HWC_SWEEP_H

#include "search/loss.h"
#include "smoothing/clip.h"

/* What h steps do to the slope and to the AR(1) correction, with derivatives by phi and rho. */
typedef struct {
    vec slope, slope_by_phi, carry, carry_by_rho;
} reach;

typedef struct {
    const hwc_model *model;
    shape is;
    hwc_layout at;
    int64_t steps;  /* of the longest lane; the others are padded with gaps */
    int64_t stride; /* between the origins that look ahead, each of which counts for so many */
    vec length, first_scale;
    vec *y, *regressors, *offset, *offset_bar, *rings, *tape;
    reach *reaches;
    hwc_cancel cancel;
} sweep;

/* The tape holds, for each step, only what that shape's adjoint reads. -1 marks the rest. */
typedef struct {
    int surprise, prior, slope, carry, inverse_joint, inverse_base, inverse, factors;
    int error, scale, last, width;
} tape_row;

INLINE int column(int *width, int count)
{
    *width += count;
    return count ? *width - count : -1;
}

INLINE tape_row tape_row_of(const shape is)
{
    const int scaled = is.season == HWC_MUL, predicts = is.lookahead || is.clips;
    tape_row row = {.width = 0};
    row.surprise = column(&row.width, 1);
    row.prior = column(&row.width, scaled || is.growth || predicts);
    row.slope = column(&row.width, is.damped || is.growth || is.lookahead);
    row.carry = column(&row.width, is.ar1);
    row.inverse_joint = column(&row.width, scaled);
    row.inverse_base = column(&row.width, scaled);
    row.inverse = column(&row.width, is.relative);
    row.factors = column(&row.width, scaled || predicts ? is.seasons : 0);
    row.error = column(&row.width, is.clips);
    row.scale = column(&row.width, is.clips);
    row.last = column(&row.width, is.clips);
    return row;
}

INLINE void record_on(vec *tape, int place, vec x)
{
    if (place >= 0) tape[place] = x;
}
INLINE vec read_from(const vec *tape, int place) { return place >= 0 ? tape[place] : splat(0); }

static void sweep_lay_out(sweep *w, arena *memory, int64_t capacity)
{
    const int regressors = w->is.regressors;
    w->stride = w->is.relative ? 1 : larger(w->model->loss_stride, 1);
    w->y = take(memory, capacity);
    w->regressors = take(memory, capacity * regressors);
    w->offset = take(memory, regressors ? capacity : 0);
    w->offset_bar = take(memory, regressors ? capacity : 0);
    w->rings = take(memory, w->at.size - w->at.factors);
    w->tape = take(memory, capacity * tape_row_of(w->is).width);
    w->reaches = (reach *)take(memory, 4 * smaller(w->model->loss_horizon, capacity));
}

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
    for (int64_t h = 1; h < end; h++) {
        const reach *r = &w->reaches[h];
        const vec y = w->y[t + h];
        const mask seen = is_number(y);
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

INLINE vec prediction_of(const shape is, const sweep *w, int64_t t, const state *s,
                         const vec *factor)
{
    const vec plain = with_season(is, s->prior, joint_factor(is, factor));
    return (is.ar1 ? plain + s->carry : plain) + (is.regressors ? w->offset[t] : splat(0));
}

/* A robust model counts the error of the point as it came, and takes in the point as cleaned. */
INLINE vec count_and_clean(const shape is, const sweep *w, vec y, vec prediction, clipper *clip,
                           tally *sum, vec *tape)
{
    const tape_row row = tape_row_of(is);
    const mask seen = is_number(y);
    const vec error = keep(seen, y - prediction);
    const vec inverse = is.relative ? keep(seen, 1.0 / prediction) : splat(0);
    count_error(is, sum, error, prediction, inverse, seen, w->first_scale);
    record_on(tape, row.error, error);
    record_on(tape, row.inverse, inverse);
    record_on(tape, row.scale, clip->scale);
    record_on(tape, row.last, clip->last);
    return clean(is, clip, w->first_scale, y, prediction, is.relative ? error * inverse : error,
                 seen);
}

/* Reverses that, and returns the adjoint of the prediction. */
INLINE vec count_and_clean_adjoint(const shape is, const sweep *w, vec prediction, mask seen,
                                   const vec *tape, vec mean_square, vec y_bar, clipper *bar)
{
    const tape_row row = tape_row_of(is);
    const clipper clip = {read_from(tape, row.scale), read_from(tape, row.last)};
    const vec error = read_from(tape, row.error), inverse = read_from(tape, row.inverse);
    return clean_adjoint(is, &clip, w->first_scale, prediction, inverse,
                         is.relative ? error * inverse : error, seen, y_bar, bar) -
           error_adjoint(is, error, inverse, mean_square, w->first_scale);
}

INLINE void sweep_forward(const shape is, const sweep *w, const gains *g, state s, cursor *c,
                          tally *sum)
{
    const tape_row row = tape_row_of(is);
    const vec *const series = w->y;
    vec *const rings = w->rings, *tape = w->tape;
    clipper clip = {w->first_scale, splat(0)};
    for (int64_t t = 0, steps = w->steps; t < steps; t++, tape += row.width) {
        vec y = series[t];
        const mask seen = is_number(y);
        if (is.growth) {
            /* Growth could overflow in the padding, and 0 times infinity would spoil the lane. */
            mask inside = WHERE(splat((double)t) < w->length);
            s.prior = choose(inside, s.prior, splat(1));
            s.slope = choose(inside, s.slope, splat(1));
        }
        if (is.lookahead && is.relative)
            look_ahead(is, w, t, &s, *c, sum, splat(0), NULL, NULL, NULL);
        vec factor[HWC_MAX_SEASONS];
        gather(is, c, rings, factor);
        for (int k = 0; k < is.seasons && row.factors >= 0; k++) tape[row.factors + k] = factor[k];
        record_on(tape, row.prior, s.prior);
        record_on(tape, row.slope, s.slope);
        record_on(tape, row.carry, s.carry);

        /* A level below zero would turn multiplicative factors upside down. */
        if (is.season == HWC_MUL) sum->feasible &= WHERE(s.prior > splat(0)) | invert(seen);

        if (is.clips)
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
        if (!is.clips) count_error(is, sum, error, y - error, inverse, seen, w->first_scale);
        if (is.relative && t % 8 == 7) renormalize(sum);
        record_on(tape, row.surprise, in.surprise);
        record_on(tape, row.inverse_joint, in.inverse_joint);
        record_on(tape, row.inverse_base, in.inverse_base);
        if (!is.clips) record_on(tape, row.inverse, inverse);
    }
}

INLINE void sweep_backward(const shape is, const sweep *w, const gains *g, cursor *c, tally *sum,
                           state *bar, vec *rings_bar, gains *g_bar)
{
    const tape_row row = tape_row_of(is);
    const vec mean_square = is.relative ? sum->squares / sum->terms : splat(0);
    const vec *const series = w->y, *tape = w->tape + w->steps * row.width;
    clipper clip_bar = {splat(0), splat(0)};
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

        vec error = error_of(is, in.surprise, joint_factor(is, factor));
        if (is.ar1) error = keep(seen, error - s.carry);
        const vec error_bar = is.clips ? splat(0)
                                       : error_adjoint(is, error, read_from(tape, row.inverse),
                                                       mean_square, w->first_scale);
        gather(is, c, rings_bar, factor_bar);
        const vec y_bar = retreat(is, g, &s, factor, &in, seen, error_bar, bar, factor_bar, g_bar);
        if (is.ar1) bar->carry -= error_bar;
        if (is.regressors) w->offset_bar[t] = -y_bar;
        if (is.clips) {
            const vec by_prediction =
                count_and_clean_adjoint(is, w, prediction_of(is, w, t, &s, factor), seen, tape,
                                        mean_square, y_bar, &clip_bar);
            bar->prior += error_of(is, by_prediction, joint_factor(is, factor));
            joint_factor_adjoint(is, factor, error_of(is, by_prediction, s.prior), factor_bar);
            if (is.ar1) bar->carry += by_prediction;
            if (is.regressors) w->offset_bar[t] += by_prediction;
        }
        scatter(is, c, factor_bar, rings_bar);
        if (is.lookahead) scatter(is, c, factor, w->rings);
        if (is.lookahead && t == origin) {
            /* Plain squares need no total before their adjoint, so one pass does both. */
            look_ahead(is, w, t, &s, *c, is.relative ? NULL : sum, mean_square, bar, rings_bar,
                       g_bar);
            origin -= w->stride;
        }
    }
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
