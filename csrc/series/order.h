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

/* Where that quantile lies among so many ordered values. */
typedef struct {
    int64_t first, second;
    double along;
} rank_pair;

static inline rank_pair ranks_around(int64_t count, double probability)
{
    const double position = clamp(probability * (double)count - 0.5, 0, (double)(count - 1));
    const int64_t rank = (int64_t)position;
    return (rank_pair){rank, smaller(rank + 1, count - 1), position - (double)rank};
}

static inline double between_ranks(rank_pair ranks, two_values around)
{
    if (around.first == around.second) return around.first;
    return around.first + (around.second - around.first) * ranks.along;
}

#endif
