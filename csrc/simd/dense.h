/* The loops of dense linear algebra. They run along rows, never across a vector's lanes, so every
 * width gives the same bits. Rows are padded, and what is in the padding means nothing. */
#ifndef HWC_DENSE_H
#define HWC_DENSE_H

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
    /* Adds the products of the columns of `count` rows to the upper triangle of `sums`, a square of
     * that padded width. */
    void (*add_products)(double *sums, const double *rows, int64_t count, int64_t width);
    /* Takes from row `count` of a square the earlier rows, each times its own item in that column.
     * The columns before the diagonal are left undefined. */
    void (*eliminate)(double *square, int64_t count, int64_t width);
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
} dense_kernels;

/* Those of a back end, or of the widest that this processor has. */
const dense_kernels *hwc_dense(int backend);
extern const dense_kernels hwc_dense_avx2, hwc_dense_avx512;

#endif
