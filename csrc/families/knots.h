/* A distribution as a table of its quantiles at fixed probabilities.
 *
 * Between and beyond the knots it is straight against the normal quantile, so a normal distribution
 * is exact, and a weighted mean of tables is a distribution again. */
#ifndef HWC_KNOTS_H
#define HWC_KNOTS_H

#include "base/common.h"

enum { KNOTS = 17, MEDIAN = KNOTS / 2 };
extern const double hwc_knot_probability[KNOTS], hwc_knot_z[KNOTS];

/* The quantile at which a standard normal distribution has `z`. */
double hwc_table_at(const double *table, double z);
double hwc_table_mean(const double *table);

/* `values` ascend. A small sample gets wider tails than its own, as its next value would. */
void hwc_tabulate(const double *values, const double *weights, int64_t count, double *table);

typedef double (*normal_quantile)(double probability);

double hwc_normal_probability(double z);
double hwc_normal_quantile(double probability);
/* It is right to within 0.0005, which is enough for a trial. */
double hwc_rough_normal_quantile(double probability);

#endif
