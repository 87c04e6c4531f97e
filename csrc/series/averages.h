/* Smooth versions of a series. */
#ifndef HWC_AVERAGES_H
#define HWC_AVERAGES_H

#include "base/common.h"

typedef struct {
    double level, slope; /* the level belongs to the point before the first */
    double mean;         /* of the points behind it */
} line;

/* Fills gaps with straight lines, and those at the ends with the nearest value. */
void hwc_bridge_gaps(const double *y, int64_t length, double *bridged);

/* NaN if there are only gaps. Stores how many points it is of. */
double hwc_mean_of_observed(const double *y, int64_t length, double *count);

/* Centred over one period, and NaN where that does not fit. `y` has no gaps. */
void hwc_moving_average(const double *y, int64_t length, int64_t period, double *average);

/* Least squares through the first `most` observations. */
line hwc_fit_line(const double *y, int64_t length, int64_t most);

#endif
