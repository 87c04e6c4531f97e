/* A reading in the making, and the steps that make it. Each leaves out what it explains, so
 * that no later step judges those points, or judges by them. */
#ifndef HWC_DRAFT_H
#define HWC_DRAFT_H

#include "reading/reading.h"

/* Returns and stray sales are rare, and stray sales small: at most this share of the usual. */
#define RARE 0.05

typedef struct {
    const series_reading *reading;
    const double *regressors;
    double *points;
    int64_t first, length; /* of the points that are being judged */
    double strength[MOST_FINDINGS];
} draft;

typedef struct {
    int kind;
    int64_t first, end;
    double strength;
    double before, after;
} finding;

/* A full list drops its weakest finding, or this one. */
void hwc_add_finding(draft *d, finding found);

/* Leaves out the points of closures and outliers. */
void hwc_blank_findings(const series_reading *reading, int64_t first, int64_t count,
                        double *points);

/* Stores the lags after which the series repeats itself, and returns how many. */
enum { MOST_LAGS = HWC_MAX_SEASONS + 3 };
int hwc_repeating_lags(const series_reading *reading, int64_t *lags);

/* Returns the longest period that comes round twice in so many points, or 1. */
int64_t hwc_longest_full_season(const series_reading *reading, int64_t length);

void hwc_find_returns(draft *d);
void hwc_find_closed_times(draft *d, int64_t recent);
void hwc_find_zero_runs(draft *d);
int hwc_find_shocks(draft *d);

#endif
