/* The forecasts from recent origins by which candidates are calibrated and weighed. */
#ifndef HWC_TRIALS_H
#define HWC_TRIALS_H

#include "candidates/row.h"

enum { MOST_ORIGINS = 32, MOST_LEADS = 8, MOST_TRIALS = MOST_ORIGINS * MOST_LEADS };

#define HALF_TRUST 20 /* Trials on so many points get half the trust. */

typedef struct {
    query queries[MOST_TRIALS];
    double position[MOST_TRIALS]; /* of its lead among the knots of the stretch */
    int count;
    double points; /* that the origins are spread over */
    double trust;  /* from 0 to 1, by those points */
} trial_plan;

/* No trial aims at a gap in `points`. */
void hwc_plan_trials(trial_plan *trials, const hwc_blend *blend, const double *points,
                     int64_t steps);

/* Stores for each trial the exponential of what lies between those knots at its lead. */
void hwc_stretches_of(const trial_plan *trials, const double *knots, double *stretches);

/* How far what was seen on so many points counts, against what was assumed. */
static inline double trust_in(double points) { return points / (points + HALF_TRUST); }

#endif
