/* What a candidate sees of a series, and the way back. */
#ifndef HWC_VIEW_H
#define HWC_VIEW_H

#include "blending/row.h"

#define LEAST_YEARS 1.9 /* of history, to tell a year from a wandering level */

/* One candidate of one series. */
typedef struct {
    const hwc_blend *blend;
    const hwc_candidate *own;
    const double *row, *block, *record;
} member;

static inline member member_of(const row_plan *plan, const double *row, int index)
{
    return (member){plan->blend, plan->blend->candidates + index, row, row + plan->block[index],
                    row + plan->record[index]};
}

static inline double to_scale(const member *m, double y)
{
    return m->own->scale == HWC_LOG ? log(y + m->block[SHIFT]) : y;
}

static inline double from_scale(const member *m, double z)
{
    return m->own->scale == HWC_LOG ? at_least(exp(z > 300 ? 300 : z) - m->block[SHIFT], 0) : z;
}

/* Of the regressors `x` and of the year at time `t`, on the candidate's scale. */
double hwc_effect(const member *m, int64_t t, const double *x);

/* Stores `count` points from time `first` on, where `y` and `regressors` begin. A zero at a closed
 * time is a gap. */
void hwc_view(const member *m, int64_t first, const double *y, const double *regressors,
              int64_t count, double *z);

/* effects.c: estimates a candidate's effects in `block`, which is its own. `y` and `regressors` are
 * the whole series, and `left_out` marks the columns to do without. */
int hwc_estimate_effects(const member *m, double *block, const double *y, const double *regressors,
                         const double *left_out, hwc_cancel cancel);

/* The cosine and sine of each harmonic of the year. */
void hwc_year_terms(double turns, int harmonics, double *terms);

#endif
