/* Whether weights make a forecastable model: one that forgets its errors.
 *
 * docs/methods.md derives the criterion. For a multiplicative model it is that of the additive
 * one, which is its linearisation. */
#ifndef HWC_STABILITY_H
#define HWC_STABILITY_H

#include "hwc.h"

/* At the very edge errors would never fade, so estimates of beta keep to this share of it. */
#define HWC_STABLE_SHARE 0.9

/* Whether `weights` are stable even with beta divided by `share`. */
int hwc_is_stable(const hwc_model *model, const double *weights, double share);

/* The beta at the edge of stability, given the other weights; at most 1e6. A gamma of zero counts
 * as its limit from above, which keeps this continuous. */
double hwc_largest_beta(const hwc_model *model, const double *weights);

#endif
