/* The Box-Cox transform of a fit. */
#ifndef HWC_BOXCOX_H
#define HWC_BOXCOX_H

#include "smoothing/model.h"

static inline int in_boxcox_domain(double lambda, double y) { return lambda > 0 ? y >= 0 : y > 0; }

static inline double transform(const hwc_model *model, const double *record, double y)
{
    if (!model->boxcox) return y;
    const double lambda = record[HWC_LAMBDA];
    if (lambda == 0) return log(y);
    return (record[HWC_ANCHOR] ? expm1(lambda * log(y)) : pow(y, lambda)) / lambda;
}

/* Past the end of the transform's range, this is the limit there: 0, or infinity if lambda < 0. */
static inline double untransform(const hwc_model *model, const double *record, double z)
{
    if (!model->boxcox) return z;
    const double lambda = record[HWC_LAMBDA], anchor = record[HWC_ANCHOR];
    if (lambda == 0) return exp(z);
    if (lambda * z + anchor <= 0) return lambda > 0 ? 0 : HUGE_VAL;
    return anchor ? exp(log1p(lambda * z) / lambda) : pow(lambda * z, 1 / lambda);
}

/* What to add to a level on the usual scale, that of a given state, to have it on the record's. */
static inline double level_shift(const double *record)
{
    return record[HWC_ANCHOR] ? 0 : 1 / record[HWC_LAMBDA];
}

/* Guerrero's lambda in [0, 1]: the one under which blocks of the series are most alike in spread.
 * `scratch` needs `length` values. */
double hwc_guerrero(const double *y, int64_t length, int64_t period, double *scratch);

#endif
