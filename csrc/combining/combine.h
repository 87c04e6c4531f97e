/* The forecast of an automatic pool. */
#ifndef HWC_COMBINE_H
#define HWC_COMBINE_H

#include "smoothing/moments.h"

#define HWC_COMBINE_SCRATCH 4 /* times the horizon */

/* `ahead` points at the row's first record. Returns 0 if no candidate is usable. */
int hwc_combine(const hwc_pool *pool, outlook ahead, const hwc_request *request,
                const destination *out, double *scratch);

#endif
