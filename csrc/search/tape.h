/* The memory of a sweep, and what its forward pass leaves there for the way back. */
#ifndef HWC_TAPE_H
#define HWC_TAPE_H

#include "smoothing/doubt.h"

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
    int error, scale, last, doubt, kept, width;
} tape_row;

INLINE int column(int *width, int count)
{
    *width += count;
    return count ? *width - count : -1;
}

/* Whether a point is counted before the step, and not by what the step works out. */
INLINE int screens(const shape is) { return is.clips || is.doubts; }

/* Whether the loss has to be complete before any of its adjoint can be had. */
INLINE int needs_total(const shape is) { return is.relative || is.doubts; }

INLINE tape_row tape_row_of(const shape is)
{
    const int scaled = is.season == HWC_MUL, predicts = is.lookahead || screens(is);
    tape_row row = {.width = 0};
    row.surprise = column(&row.width, 1);
    row.prior = column(&row.width, scaled || is.growth || predicts);
    row.slope = column(&row.width, is.damped || is.growth || is.lookahead);
    row.carry = column(&row.width, is.ar1);
    row.inverse_joint = column(&row.width, scaled);
    row.inverse_base = column(&row.width, scaled);
    row.inverse = column(&row.width, is.relative);
    row.factors = column(&row.width, scaled || predicts ? is.seasons : 0);
    row.error = column(&row.width, screens(is));
    row.scale = column(&row.width, is.clips);
    row.last = column(&row.width, is.clips);
    row.doubt = column(&row.width, is.doubts ? doubt_width(is) : 0);
    row.kept = column(&row.width, is.doubts);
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
    w->stride = needs_total(w->is) ? 1 : larger(w->model->loss_stride, 1);
    w->y = take(memory, capacity);
    w->regressors = take(memory, capacity * regressors);
    w->offset = take(memory, regressors ? capacity : 0);
    w->offset_bar = take(memory, regressors ? capacity : 0);
    w->rings = take(memory, w->at.size - w->at.factors);
    w->tape = take(memory, capacity * tape_row_of(w->is).width);
    w->reaches = (reach *)take(memory, 4 * smaller(w->model->loss_horizon, capacity));
}

#endif
