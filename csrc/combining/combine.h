/* The forecast of an automatic pool. */
#ifndef HWC_COMBINE_H
#define HWC_COMBINE_H

#include "forecasting/moments.h"

#define HWC_COMBINE_SCRATCH 4 /* Combining needs scratch space of so many times the horizon. */

/* Errors in the estimates, the slope's above all, add a share of the variance that grows as
 * horizon / length. The factor was calibrated on M3 and M1. */
#define ESTIMATION_GROWTH 2

/* `ahead` points at the row's first record. Returns 0 if no candidate is usable. */
int hwc_combine(const hwc_pool *pool, forecast_task ahead, const hwc_request *request,
                const destination *out, double *scratch);

#endif
