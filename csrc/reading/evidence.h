/* The one test behind every finding: would the rest of the series give this by chance? */
#ifndef HWC_EVIDENCE_H
#define HWC_EVIDENCE_H

#include "base/common.h"

/* Whether something with that chance is unlikely to occur in any of so many tries. */
int hwc_is_unlikely(double log_chance, double log_tries);

/* The least size, in deviations, that is unlikely among `count` errors of so many estimates. */
double hwc_unlikely_size(int64_t count, double estimates);

/* The chance that given points are all zero, if zeros fell at random among them and the others. */
double hwc_log_chance_of_zeros(double given, double other_zeros, double other_sales);

/* The number of ways to choose `k` of `n`. */
double hwc_log_ways(double n, double k);

#endif
