/* Ridge regression from sums of products. */
#ifndef HWC_RIDGE_H
#define HWC_RIDGE_H

#include "simd/dense.h"

/* Squares and rows have `count` + 1 columns, the target last, and are padded. Only the upper
 * triangle of a square is used. */
static inline int64_t ridge_width(int count) { return padded(count + 1); }

static inline void add_products(double *sums, const double *rows, int64_t length, int count)
{
    hwc_dense(HWC_ANY_BACKEND)->add_products(sums, rows, length, ridge_width(count));
}

typedef struct {
    double squares;         /* of the errors, with the penalty */
    double log_determinant; /* of the penalised sums over that of the penalties */
} ridge;

/* Leaves the Cholesky factor in `factor`, which has the size of `sums`. Penalties are positive. */
ridge hwc_ridge_factor(const double *sums, const double *penalty, int count, double *factor);

void hwc_ridge_solve(const double *factor, int count, double *coefficients);

/* Stores the degrees of freedom of each term in that solution, in a padded row, and returns their
 * sum. `scratch` needs a square. */
double hwc_ridge_freedom(const double *factor, const double *penalty, int count, double *freedom,
                         double *scratch);

#endif
