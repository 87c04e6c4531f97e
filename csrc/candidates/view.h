/* What a candidate sees of a series, and the way back.
 *
 * A view is the points that the reading hands on, on the candidate's scale, without the effects and
 * at the level after the last step. */
#ifndef HWC_VIEW_H
#define HWC_VIEW_H

#include "candidates/row.h"

#define LARGEST_EXPONENT 300

static inline double from_scale(const candidate *c, double z)
{
    if (c->own->scale != HWC_LOG) return z;
    return at_least(exp(lesser(LARGEST_EXPONENT, z)) - c->state->shift, 0);
}

/* A stretch with the series' effects in it, or NULL for none. */
typedef struct {
    stretch times;
    const effect *effects;
} setting;

/* Finds them, with `room` for an effect at each position. */
setting hwc_setting_of(const row_plan *plan, const double *row, stretch times, int how,
                       double *room);

/* The same without so many of its first positions. */
setting hwc_setting_after(const row_plan *plan, setting whole, int64_t skipped);

/* From the view to the series on the candidate's scale, at the `i`th position of the setting. The
 * second has the candidate's year too. */
adjustment hwc_adjustment_by(const candidate *c, setting at, int64_t i);
adjustment hwc_adjustment(const candidate *c, setting at, int64_t i);

/* Stores the factors of a candidate that keeps zeros, and returns them; NULL if there are none. */
const double *hwc_exposures(const candidate *c, setting at, double *factors);

/* Adds each step, times `sign`, to the points before it, among `count` from time `first` on. They
 * are logarithms after a shift, unless that is NaN. */
void hwc_add_steps(const series_reading *reading, double shift, double sign, int64_t first,
                   int64_t count, double *z);

/* From the points that the reading hands on to the view, in place. `known` may be NULL. */
void hwc_make_view(const candidate *c, setting at, year_columns *known, double *points);

/* The same from the series as it came. */
void hwc_view(const candidate *c, setting at, const double *y, double *z);

/* The adjustments at each position, with the steps among the offsets. */
void hwc_way_back(const candidate *c, setting at, double *factors, double *offsets);

#endif
