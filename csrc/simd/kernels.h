/* Loops that are compiled for each width of vector. No rounded sum runs across a vector's lanes, so
 * every width gives the same bits. */
#ifndef HWC_KERNELS_H
#define HWC_KERNELS_H

#include "simd/targets.h"

enum { ROW_PADDING = 8 };
static inline int64_t padded(int64_t count)
{
    return (count + ROW_PADDING - 1) / ROW_PADDING * ROW_PADDING;
}

/* Up to a row's padding further on, where vectors do not straddle cache lines. */
static inline double *aligned(double *memory)
{
    return memory + (-(uintptr_t)memory / sizeof(double)) % ROW_PADDING;
}

typedef struct {
    double first, second;
} two_values;

/* The values that are counted against two pivots. */
enum { BELOW_FIRST, UP_TO_FIRST, BELOW_SECOND, UP_TO_SECOND, PIVOT_COUNTS };

enum { FEW_VALUES = 40, CYCLES_A_SIDE = 3 };

typedef struct {
    /* ---- On rows that are padded. What is in the padding means nothing. ---- */

    /* Adds the products of the columns of `count` rows to the upper triangle of `sums`, a square of
     * that padded width. */
    void (*add_products)(double *sums, const double *rows, int64_t count, int64_t width);
    /* Takes from row `count` of a square the earlier rows, each times its own item in that column.
     * The columns before the diagonal are left undefined. */
    void (*eliminate)(double *square, int64_t count, int64_t width);
    /* Multiplies a row from column `first` on, and leaves those before it undefined. */
    void (*scale)(double *row, double factor, int64_t first, int64_t width);
    /* m -= a a', or m -= a b' + b a' unless `b` is NULL; then product = m x. `m` is symmetric. */
    void (*update)(double *m, int64_t size, const double *a, const double *b, const double *x,
                   double *product);
    /* The rows of the inverse of the transpose of `count` rows of a Cholesky factor. Stores the
     * sums of the squares in each of its columns. */
    void (*invert_factor)(const double *factor, int64_t count, int64_t width, double *inverse,
                          double *squares);
    /* to += factor * from; the two may be the same. */
    void (*add_multiple)(double *to, double factor, const double *from, int64_t width);
    /* One step of a level and a seasonal factor in each column. The errors, which may overwrite the
     * row, are those of the level that is `held`, which may be the level itself. */
    void (*smooth)(const double *row, int64_t width, const double *rates, double learns,
                   const double *held, double *level, double *factor, double *errors);

    /* ---- On arrays ---- */

    /* It works in place. The logarithm of what is not above zero is NaN. */
    void (*logarithms)(double *values, int64_t count);
    void (*exponentials)(double *values, int64_t count);
    /* The sums of simd/sums.h: for ROW_PADDING neighbours from `next` on, and for each angle. */
    void (*weigh_lags)(const double *weights, const int64_t *lags, int64_t count,
                       const double *next, int64_t stride, double *sums);
    void (*subtract_harmonics)(const double *weights, int harmonics, const double *cosines,
                               const double *sines, int64_t count, double *values);

    /* ---- On the order of values ---- */

    /* The values at two ranks, in a time that grows with the square of their count. */
    two_values (*select_among_few)(const double *values, int count, int first, int second);
    /* Stores the PIVOT_COUNTS counts of values. */
    void (*count_below)(const double *values, int64_t count, two_values pivots, int64_t *counts);
    /* For each value, the median of the known ones at its place in the cycles on both sides, or
     * NaN. It reads that far before and after the values. */
    void (*medians_around)(const double *values, int64_t count, int64_t period, double *medians);
} kernel_table;

/* Those of the widest back end that this processor has, and those of a given one. */
const kernel_table *hwc_kernels(void);
const kernel_table *hwc_kernels_of(int backend);
extern const kernel_table hwc_kernels_avx2, hwc_kernels_avx512;

#endif
