/* Ridge regression from sums of products. */
#ifndef HWC_RIDGE_H
#define HWC_RIDGE_H

#include "base/common.h"

/* `sums` is a square of side `count` + 1, the target last; only its lower triangle is used. */
static inline void add_products(double *sums, const double *row, int count, double weight)
{
    for (int i = 0; i <= count; i++, sums += count + 1) {
        const double scaled = weight * row[i];
        for (int j = 0; j <= i; j++) sums[j] += scaled * row[j];
    }
}

typedef struct {
    double squares;         /* of the errors, with the penalty */
    double log_determinant; /* of the penalised sums over that of the penalties */
} ridge;

/* Leaves the Cholesky factor in `factor`, which has the size of `sums`. Penalties are positive. */
ridge hwc_ridge_factor(const double *sums, const double *penalty, int count, double *factor);

void hwc_ridge_solve(const double *factor, int count, double *coefficients);

/* The degrees of freedom of that solution. `scratch` needs `count` values. */
double hwc_ridge_freedom(const double *factor, const double *penalty, int count, double *scratch);

#endif
