/* What streams ask of a pool's row, beside the entry points of hwc.h. */
#ifndef HWC_POOL_H
#define HWC_POOL_H

#include "base/fault.h"
#include "smoothing/filter.h"

/* A pool refuses a point if all its usable models do. Returns the status, and changes nothing. */
static inline int hwc_refusal(const hwc_pool *pool, double *record, double y, const double *x,
                              double *fault)
{
    int status = HWC_OK;
    for (const hwc_model *model = pool->models; model < pool->models + pool->count; model++) {
        if (is_ok(record)) {
            status = hwc_try_point(model, record, y, x, fault);
            if (status == HWC_OK) break;
        }
        record += record_size(model);
    }
    return status;
}

#endif
