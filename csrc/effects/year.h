/* What the time of year adds to a series, on any scale. */
#ifndef HWC_YEAR_H
#define HWC_YEAR_H

#include "series/errors.h"

#define LEAST_YEARS 1.9 /* It takes so many years to tell a year from a wandering level. */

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

/* Each array has an item for each scale. */
typedef struct {
    double weights[MOST_TARGETS][2 * HARMONICS];
    double estimates[MOST_TARGETS]; /* degrees of freedom among the recent points */
} year_estimate;

/* What the year is at each position, which is the same for all series. It is worked out when first
 * needed, and begins as all zeros. */
typedef struct {
    int64_t end;             /* of the window that the rows are for */
    double *memory, *rows;   /* the harmonics of each of its whole weeks */
    int64_t positions;       /* that the next two have room for */
    double *cosines, *sines; /* of the first harmonic; NaN where they were not needed yet */
} year_columns;

void hwc_close_year_columns(year_columns *known);

/* `found` has to be zero. Returns the outcome of a call. */
int hwc_estimate_year(const year_problem *problem, year_columns *known, year_estimate *found,
                      hwc_cancel cancel);

double hwc_year_at(year_effect year, int64_t t);

/* Takes that out of `count` points from time `first` on. `known` is NULL, or as the estimate left
 * it. */
void hwc_remove_year(year_effect year, year_columns *known, int64_t first, int64_t count,
                     double *z);

#endif
