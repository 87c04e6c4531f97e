/* Order statistics. They shuffle their values, among which no NaN may be. */
#ifndef HWC_ORDER_H
#define HWC_ORDER_H

#include "simd/kernels.h"

/* A 64-bit linear congruential generator with Knuth's multiplier; only its top half is used. */
static inline int64_t random_below(uint64_t *seed, int64_t limit)
{
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    return (int64_t)(((*seed >> 32) * (uint64_t)limit) >> 32);
}

static inline void swap(double *a, double *b)
{
    const double held = *a;
    *a = *b;
    *b = held;
}

/* The values that would stand at those ranks if sorted. */
two_values hwc_select_two(double *values, int64_t count, int64_t first, int64_t second);

static inline double hwc_select(double *values, int64_t count, int64_t rank)
{
    return hwc_select_two(values, count, rank, rank).first;
}

/* Value i of the sorted sample stands for probability (i + 1/2) / count. */
double hwc_quantile(double *values, int64_t count, double probability);

#endif
