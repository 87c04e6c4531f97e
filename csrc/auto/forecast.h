/* What streams ask of a forecast, beside the entry point of hwc.h. */
#ifndef HWC_AUTO_FORECAST_H
#define HWC_AUTO_FORECAST_H

#include "candidates/row.h"

/* Returns the mean of the next point, and stores its table. With memos it does not allocate. */
double hwc_blend_next(const row_plan *plan, const double *row, const double *regressors,
                      void *const *memos, double *table);

/* The interval of that point, from that table. `tail` and `z` are as in a request. */
hwc_bounds hwc_blend_bounds(const row_plan *plan, const double *row, const double *table,
                            double tail, double z);

#endif
