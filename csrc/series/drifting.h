/* Regression where the level and a season drift, and outliers occur.
 *
 * The target and each term pass through the same smoother, and its errors are regressed on one
 * another: that is generalised least squares. How far coefficients are shrunk is chosen by the
 * marginal likelihood, which may also choose no effect at all. */
#ifndef HWC_DRIFTING_H
#define HWC_DRIFTING_H

#include "base/common.h"

typedef struct {
    const double *rows; /* each has `count` terms of about unit size, then the target or NaN */
    const double *rank; /* of each term, from 1; higher ones are expected to matter less */
    int count;
    int64_t length, period;
    double hurdle; /* twice the log odds against there being any effect */
} drifting_problem;

/* Stores the coefficients and their degrees of freedom. Returns the outcome of a call. */
int hwc_regress_drifting(const drifting_problem *problem, double *coefficients, double *freedom,
                         hwc_cancel cancel);

#endif
