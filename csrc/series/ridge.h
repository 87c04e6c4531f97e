/* Ridge regression from sums of products. */
#ifndef HWC_RIDGE_H
#define HWC_RIDGE_H

#include "simd/kernels.h"

/* Returns the width of a row of so many terms and one target. */
static inline int64_t ridge_width(int count) { return padded(count + 1); }

typedef struct {
    const double *sums;    /* a square of the terms and then the targets; only its upper triangle */
    const double *penalty; /* of each term; positive */
    int count;
    int64_t width;  /* padded */
    double *factor; /* room for a square */
} ridge;

/* Stores Cholesky's factor, which serves every target. Returns the logarithm of the determinant of
 * the penalised sums over that of the penalties. */
double hwc_ridge_factor(const ridge *system);

/* Solves for the target in that column. Returns the sum of its squared errors, with the penalty. */
double hwc_ridge_solve(const ridge *system, int target, double *coefficients);

/* Stores the degrees of freedom of each term, in a padded row, and returns their sum. `scratch`
 * needs a square. */
double hwc_ridge_freedom(const ridge *system, double *freedom, double *scratch);

#endif
