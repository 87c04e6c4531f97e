/* Zeros that are no demand: before a launch, and when closed. */
#ifndef HWC_ZEROS_H
#define HWC_ZEROS_H

#include "blending/row.h"

/* How many points come before the series began. */
int64_t hwc_find_launch(const double *y, int64_t length);

/* Finds a regressor that shuts the series, then places in a season that are always zero. */
void hwc_find_closures(const hwc_blend *blend, double *row, const double *y,
                       const double *regressors, int64_t first, int64_t length);

/* `x` is the row of regressors at time `t`. */
int hwc_is_closed(const hwc_blend *blend, const double *row, int64_t t, const double *x);

/* Something was sold at time `t`. */
void hwc_reopen(const hwc_blend *blend, double *row, int64_t t);

#endif
