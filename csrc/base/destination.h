/* The outputs of a forecast. */
#ifndef HWC_DESTINATION_H
#define HWC_DESTINATION_H

#include "base/common.h"

/* Where one series' forecast goes. The bounds of successive levels are `stride` apart. */
typedef struct {
    double *mean, *lower, *upper;
    int64_t stride;
} destination;

static inline destination destination_of(const hwc_request *request, int64_t row)
{
    const int64_t at = row * request->horizon;
    return (destination){request->mean + at, request->levels ? request->lower + at : NULL,
                         request->levels ? request->upper + at : NULL,
                         request->series * request->horizon};
}

static inline void blank(const hwc_request *request, const destination *out)
{
    fill(out->mean, NAN, request->horizon);
    for (int i = 0; i < request->levels; i++) {
        fill(out->lower + i * out->stride, NAN, request->horizon);
        fill(out->upper + i * out->stride, NAN, request->horizon);
    }
}

#endif
