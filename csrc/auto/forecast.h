/* What streams ask of a forecast, beside the entry point of hwc.h. */
#ifndef HWC_AUTO_FORECAST_H
#define HWC_AUTO_FORECAST_H

#include "candidates/row.h"

/* The mean of the next point. It does not allocate. */
double hwc_blend_next(const row_plan *plan, const double *row, const double *regressors,
                      room scratch);

#endif
