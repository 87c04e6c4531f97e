/* What kind of series it is, and so which candidates are worth fitting. */
#ifndef HWC_TRAITS_H
#define HWC_TRAITS_H

#include "blending/row.h"

/* `z` is what the first candidate sees, and that has been fitted. */
int hwc_measure_traits(const row_plan *plan, double *row, const double *z, int64_t length);

/* Whether a further candidate suits the series. Sets its shift. */
int hwc_suits_candidate(const row_plan *plan, double *row, int index, const double *z,
                        int64_t length);

/* A 1 for each regressor that the series cannot use. */
const double *hwc_left_out(const row_plan *plan, const double *row);

#endif
