/* What the time of year adds to a series, on any scale. */
#ifndef HWC_YEAR_H
#define HWC_YEAR_H

#include "series/errors.h"

#define LEAST_YEARS 1.9 /* of history, to tell a year from a wandering level */

enum { HARMONICS = 26 };

typedef struct {
    double steps;    /* in a year, or 0 */
    double *weights; /* of each harmonic's cosine and sine */
} year_effect;

/* Points from time `first` to the end of the window, on each scale and without other effects. */
typedef struct {
    double steps; /* in a year */
    targets on;   /* their weights do not count */
    int64_t first, period;
    int64_t recent; /* how many of the latest points the candidates see */
    double sales;   /* the share of those that are not zero */
} year_problem;

/* For each scale. */
typedef struct {
    double weights[MOST_TARGETS][2 * HARMONICS];
    double estimates[MOST_TARGETS]; /* degrees of freedom among the recent points */
} year_estimate;

/* `found` has to be zero. Returns the outcome of a call. */
int hwc_estimate_year(const year_problem *problem, year_estimate *found, hwc_cancel cancel);

double hwc_year_at(year_effect year, int64_t t);

#endif
