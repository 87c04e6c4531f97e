/* What a candidate sees of a series, and the way back.
 *
 * A view is the points that the reading hands on, on the candidate's scale, less their offsets:
 * the effects, and how far the level then was from the one after the last step. */
#ifndef HWC_VIEW_H
#define HWC_VIEW_H

#include "candidates/row.h"

static inline double to_scale(const candidate *c, double y)
{
    return c->own->scale == HWC_LOG ? log(y + c->state->shift) : y;
}

static inline double from_scale(const candidate *c, double z)
{
    if (c->own->scale != HWC_LOG) return z;
    return at_least(exp(z > 300 ? 300 : z) - c->state->shift, 0);
}

/* Each works in place on `count` points from time `first` on, where `regressors` begin. */
void hwc_level_out(const candidate *c, int64_t first, int64_t count, double *points);
void hwc_remove_effects(const candidate *c, int64_t first, const double *regressors, int64_t count,
                        double *z);

/* All of that, from the series as it came. */
void hwc_view(const candidate *c, int64_t first, const double *y, const double *regressors,
              int64_t count, double *z);

void hwc_offsets(const candidate *c, int64_t first, const double *regressors, int64_t count,
                 double *offsets);

#endif
