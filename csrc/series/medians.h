/* A decomposition by medians, which outliers do not move. */
#ifndef HWC_MEDIANS_H
#define HWC_MEDIANS_H

#include "base/common.h"

#define HWC_TRIM 4 /* A point is trimmed at so many deviations. */

/* Where most changes are zero, so is their median. With EXACT_TIES their mean then stands in. With
 * NEAR_TIES a capped mean does whenever it is larger, so that a little noise changes little. */
enum { EXACT_TIES, NEAR_TIES };

/* The deviation of the noise, from changes from step to step and from cycle to cycle. `scratch`
 * needs `length` values. */
double hwc_robust_noise(const double *y, int64_t length, int64_t period, int ties, double *scratch);

/* Stores each point's seasonal factor; zero with under two cycles. `scratch` needs twice the
 * length. */
void hwc_median_season(const double *y, int64_t length, int64_t period, double *season,
                       double *scratch);

/* Pulls values in `y` that are far from its level and season back towards them, and returns the
 * noise that they had. `scratch` needs three times the length. */
double hwc_trim_outliers(double *y, int64_t length, int64_t period, int ties, double *scratch);

#endif
