/* Estimates the coefficients of the wavelet filter. */
#ifndef HWC_WAVELET_REGRESSION_H
#define HWC_WAVELET_REGRESSION_H

#include "families/family.h"

/* `filled` is `z` less its mean, without gaps. Returns the outcome of a call. */
int hwc_regress_wavelet(const hwc_candidate *own, double *record, const double *z,
                        const double *filled, int64_t length, hwc_cancel cancel);

#endif
