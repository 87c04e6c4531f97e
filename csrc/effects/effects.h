/* The third stage: what regressors and the time of year add to a series, on any scale. */
#ifndef HWC_EFFECTS_H
#define HWC_EFFECTS_H

#include "base/state.h"

#define LEAST_YEARS 1.9 /* of history, to tell a year from a wandering level */

enum { HINGES = 3, HARMONICS = 26 };

/* A regressor is clamped to its limits, and its effect bends at the hinges. */
typedef struct {
    double low, high;
    double hinge[HINGES];
    double slope;
    double bend[HINGES];
} regressor_effect;

typedef struct {
    int columns;
    regressor_effect *of_regressors;
    double year;     /* in steps, or 0 */
    double *of_year; /* the weights of each harmonic's cosine and sine */
} series_effects;

/* Points from time `first` to the end of the window, with no effect taken out yet. */
typedef struct {
    double *z;
    const double *regressors;
    const double *left_out; /* marks the columns to do without */
    int64_t first, length, period;
    int64_t recent; /* how many of the latest points the candidates see */
} effects_problem;

/* Stores the effects, and adds their degrees of freedom among the recent points to `estimates`.
 * It overwrites the problem's points. Returns the outcome of a call. */
int hwc_estimate_effects(const series_effects *effects, const effects_problem *problem,
                         double *estimates, hwc_cancel cancel);

/* At time `t`, whose row of regressors is `x`. */
double hwc_effect(const series_effects *effects, int64_t t, const double *x);

/* The cosine and sine of each harmonic of the year. */
void hwc_year_terms(double turns, int harmonics, double *terms);

static inline int knows_the_year(const series_effects *effects)
{
    return effects->year && effects->of_year[0];
}

#endif
