/* Helpers that every file needs. */
#ifndef HWC_COMMON_H
#define HWC_COMMON_H

#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "hwc.h"

#define PI 3.141592653589793
#define LN2 0.6931471805599453

static inline int is_cancelled(hwc_cancel cancel) { return cancel && *cancel; }

static inline int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }
static inline double clamp(double x, double low, double high)
{
    return x < low ? low : x > high ? high : x;
}

/* Each is one instruction, where fmin and fmax are calls. With a NaN they give the second. */
static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }

/* Unlike fmax, this keeps a NaN. */
static inline double at_least(double x, double low) { return x < low ? low : x; }

/* A count from a record, which a file may have forged. */
static inline int64_t whole(double x, int64_t most)
{
    return x > 0 ? x < (double)most ? (int64_t)x : most : 0;
}

/* NULL if the memory is not to be had, or its size not representable. */
static inline double *allocate(int64_t count)
{
    if (count < 0 || (uint64_t)count >= PTRDIFF_MAX / sizeof(double)) return NULL;
    return malloc((size_t)(count + 1) * sizeof(double));
}

static inline int64_t doubles_in(int64_t bytes)
{
    return (bytes + (int64_t)sizeof(double) - 1) / (int64_t)sizeof(double);
}

/* Asks for memory that will be needed soon. */
static inline void prefetch(const void *start, int64_t bytes)
{
#ifdef __GNUC__
    for (int64_t at = 0; at < bytes; at += 64) __builtin_prefetch((const char *)start + at);
#else
    {
        (void)start;
        (void)bytes;
    }
#endif
}

static inline void copy(double *to, const double *from, int64_t count)
{
    memcpy(to, from, (size_t)count * sizeof(double));
}

static inline void fill(double *to, double value, int64_t count)
{
    for (int64_t i = 0; i < count; i++) to[i] = value;
}

/* As `dot`, in another order that does not wait on the adder. */
static inline double quick_dot(const double *a, const double *b, int64_t count)
{
    double sums[4] = {0, 0, 0, 0};
    for (; count >= 4; count -= 4, a += 4, b += 4)
        for (int k = 0; k < 4; k++) sums[k] += a[k] * b[k];
    for (int k = 0; k < count; k++) sums[k] += a[k] * b[k];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

static inline double quick_sum(const double *values, int64_t count)
{
    double sums[4] = {0, 0, 0, 0};
    for (; count >= 4; count -= 4, values += 4)
        for (int k = 0; k < 4; k++) sums[k] += values[k];
    for (int k = 0; k < count; k++) sums[k] += values[k];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

static inline double dot(const double *a, const double *b, int64_t count)
{
    double sum = 0;
    for (int64_t i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* Returns the longest period that comes round so many times in `length` points, or 1. */
static inline int64_t longest_repeated(int seasons, const int64_t *period, double cycles,
                                       int64_t length)
{
    int64_t longest = 1;
    for (int k = 0; k < seasons; k++)
        if (cycles * (double)period[k] <= (double)length) longest = larger(longest, period[k]);
    return longest;
}

#endif
