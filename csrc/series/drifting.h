/* Regression where the level and a season drift, and outliers occur.
 *
 * The targets and each term pass through the same smoother, and its errors are regressed on one
 * another: that is generalised least squares. The result is weighed against having no effect, by
 * forecasts of stretches from the ones before them. */
#ifndef HWC_DRIFTING_H
#define HWC_DRIFTING_H

#include "series/baseline.h"
#include "series/relevance.h"

/* Rows have room for the targets and a constant after their terms. */
static inline int64_t drifting_width(int count) { return padded(count + MOST_TARGETS + 1); }

typedef struct {
    double *rows; /* the terms at each point, and then zeros */
    const term *terms;
    int count;
    targets on; /* one series, on one or more scales */
    baseline against;
    double sales;     /* the share of points that are not zero */
    double hurdle;    /* the log odds against any effect */
    int are_distinct; /* the groups of terms hardly overlap */
} drifting_problem;

/* Stores each target's coefficients, one target after another, and their degrees of freedom.
 * Returns the outcome of a call. */
int hwc_regress_drifting(const drifting_problem *problem, double *coefficients, double *freedom,
                         hwc_cancel cancel);

/* From nothing at odds of 1 to 7, through a half at even odds, to all at 7 to 1. */
static inline double share_for(double log_odds) { return clamp(0.5 + log_odds / 4, 0, 1); }

#endif
