/* What only rows that were saved in format 2 need. They forecast like any other, are never
 * estimated again unless asked, and update by these rules. */
#ifndef HWC_FORMAT2_H
#define HWC_FORMAT2_H

#include "families/knots.h"
#include "reading/reading.h"

/* Any sale opens its place in the season, from the next cycle on. */
static inline void reopen_as_in_format2(const series_reading *reading, int64_t t, double y)
{
    if (fabs(y) > 0) hwc_reopen(reading, t, (double)t + 0.5);
}

/* Each candidate had its own effects. A regressor is clamped to its limits, and bends at hinges. */
enum { FORMAT2_HINGES = 3 };
typedef struct {
    double low, high;
    double hinge[FORMAT2_HINGES];
    double slope;
    double bend[FORMAT2_HINGES];
} format2_regressor;

typedef struct {
    int columns;
    const format2_regressor *of;
} format2_effects;

static inline int columns_in_format2(const hwc_blend *blend, const hwc_candidate *own)
{
    return blend->is_format2 && own->removes_effects ? blend->regressors : 0;
}

static inline double effect_in_format2(format2_effects effects, const double *x)
{
    double sum = 0;
    for (int j = 0; j < effects.columns; j++) {
        const format2_regressor *own = &effects.of[j];
        const double value = clamp(x[j], own->low, own->high);
        sum += own->slope * (value - own->hinge[FORMAT2_HINGES / 2]);
        for (int k = 0; k < FORMAT2_HINGES; k++)
            sum += own->bend[k] * at_least(value - own->hinge[k], 0);
    }
    return sum;
}

/* Newton's method on the logarithm of the nearer tail, whose last bits those forecasts have. */
static inline double normal_quantile_in_format2(double probability)
{
    const double log_tail = log(fmax(fmin(probability, 1 - probability), 1e-300));
    double z = -sqrt(-2 * log_tail), step = 1;
    for (int round = 0; round < 20 && fabs(step) > 1e-9; round++) {
        const double tail = hwc_normal_probability(z);
        step = (log_tail - log(tail)) * tail * 2.5066282746310002 * exp(0.5 * z * z);
        z += step;
    }
    return probability < 0.5 ? z : -z;
}

#endif
