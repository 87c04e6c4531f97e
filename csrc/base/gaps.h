/* Two kinds of missing point. Both are NaN.
 *
 * Through a gap the series went on unseen, so doubt grows. A point that was left out, such as a
 * closed day, is one at which nothing happened. It has a mark in the payload of its NaN, which
 * arithmetic hands on; where a processor drops the mark, intervals come out a little wider. */
#ifndef HWC_GAPS_H
#define HWC_GAPS_H

#include "base/common.h"

#define LEFT_OUT_MARK 0x1ef70u

static inline double left_out_point(void)
{
    const uint64_t pattern = 0x7ff8000000000000u | LEFT_OUT_MARK;
    double value;
    memcpy(&value, &pattern, sizeof value);
    return value;
}

static inline int is_gap(double y)
{
    uint64_t pattern;
    memcpy(&pattern, &y, sizeof pattern);
    return isnan(y) && (uint32_t)pattern != LEFT_OUT_MARK;
}

static inline int has_gap(const double *y, int64_t first, int64_t end)
{
    while (first < end && !is_gap(y[first])) first++;
    return first < end;
}

/* The length of a series without the gap that it ends in. */
static inline int64_t without_last_gap(const double *y, int64_t length)
{
    while (length > 0 && is_gap(y[length - 1])) length--;
    return length;
}

#endif
