/* The points that a stream of a blend keeps, and when it is estimated on them again. */
#ifndef HWC_UPKEEP_H
#define HWC_UPKEEP_H

#include "base/state.h"

#define UPKEEP(ONE, MANY)                                                                          \
    ONE(wait)         /* observations until an estimate is due */                                  \
    ONE(age)          /* those since the last change; 0 once that is long ago */                   \
    ONE(misfit)       /* the evidence that forecasts have gone wrong */                            \
    ONE(misfit_age)   /* observations since there was none */                                      \
    ONE(stretch)      /* observations in the present stretch */                                    \
    ONE(stretch_loss) /* the sizes of their errors */                                              \
    ONE(best_loss)    /* of a stretch since the estimate */                                        \
    ONE(poor_run)     /* the latest stretches that were far worse */                               \
    ONE(credit)       /* in estimates */                                                           \
    ONE(stagger)      /* stretches every wait, so that the series of a batch fall due apart */     \
    ONE(least)        /* points that an estimate needs */                                          \
    ONE(filled)       /* of the ring */                                                            \
    ONE(observed)     /* among those */                                                            \
    ONE(slot)         /* of the next point */                                                      \
    ONE(error_slot)   /* the same among the latest errors */                                       \
    MANY(latest_errors, HWC_KEPT_ERRORS)

/* A ring follows, with a value and its regressors for each point. */
typedef struct {
    MEMBERS_OF(UPKEEP)
    double ring[];
} upkeep_state;

typedef struct {
    upkeep_state *state;
    int64_t size; /* of the ring, in points */
    int regressors;
    int64_t cycle; /* the longest period */
} upkeep;

/* `seed` is any number that differs from series to series. */
void hwc_start_upkeep(const upkeep *u, int64_t least, int64_t age, double seed);

void hwc_keep_point(const upkeep *u, double y, const double *regressors, double error);

/* The value and the regressors of the point that was kept so many points ago; the last is 1. */
const double *hwc_kept_point(const upkeep *u, int64_t back);

/* Stores them, the oldest first; NaN for those before a recent change. */
void hwc_latest_errors(const upkeep *u, double *errors);

/* What an observation says of the estimates. */
typedef struct {
    double error;
    int has_missed; /* it lay outside its 95% interval, or the watch had to correct its forecast */
    int age_of_change; /* that the watch has seen, or 0 */
} fit_evidence;

/* Returns whether to estimate now, and counts on that being done. */
int hwc_falls_due(const upkeep *u, fit_evidence heard);

#endif
