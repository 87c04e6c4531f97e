/* The second stage: decides what each point of the window is.
 *
 * It hands on the series with the points left out that say nothing of demand, and the steps in its
 * level. It knows nothing of candidates. */
#ifndef HWC_READING_H
#define HWC_READING_H

#include "base/gaps.h"
#include "base/state.h"

#define READING_STATE(ONE, MANY)                                                                   \
    ONE(launch)        /* points before the series began */                                        \
    ONE(nonnegative)   /* 1 if nothing but returns is below zero */                                \
    ONE(returns_until) /* a negative value before this time is a return, and counts as zero */     \
    ONE(low)           /* of the points that were handed on */                                     \
    ONE(high)                                                                                      \
    ONE(shut_column) /* 1 more than the regressor that closes the series, or 0 */                  \
    ONE(shut_value)                                                                                \
    ONE(stopped_from) /* the series has ended, and is closed between these times */                \
    ONE(stopped_until)                                                                             \
    ONE(rest)          /* what the series is at closed times: zero, or next to it */               \
    ONE(least_opening) /* if set, a smaller sale at a closed time is a stray one */                \
    ONE(wild)          /* log(1 + the energy of its spikes over that of the noise) */

typedef struct {
    MEMBERS_OF(READING_STATE)
} reading_state;

/* If there are more, the least likely are kept, and robust candidates see to the others. */
enum { MOST_FINDINGS = 32 };

#define FINDINGS(ONE, MANY)                                                                        \
    ONE(finding_count)                                                                             \
    MANY(finding_kind, MOST_FINDINGS)                                                              \
    MANY(finding_first, MOST_FINDINGS)                                                             \
    MANY(finding_end, MOST_FINDINGS)                                                               \
    MANY(finding_before, MOST_FINDINGS) /* the levels on both sides of a step */                   \
    MANY(finding_after, MOST_FINDINGS)

typedef struct {
    MEMBERS_OF(FINDINGS)
} finding_list;

/* The reading of one series, and what the model says of its time. */
typedef struct {
    reading_state *state;
    finding_list *findings; /* NULL if the series is taken as it is */
    /* For each place of each season in turn, the time until which it is closed. */
    double *closed_until;
    int seasons;
    const int64_t *period;
    double year; /* in steps, or 0 */
    int regressors;
} series_reading;

/* How many points come before the series began. */
int64_t hwc_find_launch(const double *y, int64_t length);

/* Reads a window, and stores the points to hand on. Closed times go by those from `recent` on.
 * Returns the outcome of a call. */
int hwc_read(const series_reading *reading, const double *y, const double *regressors,
             int64_t length, int64_t recent, double *points);

/* Stores those again, as the findings now stand, and measures their range. */
void hwc_hand_on(const series_reading *reading, const double *y, const double *regressors,
                 int64_t length, double *points);

/* Puts the window's outliers back among its `count` points from `first` on, and marks them. A stray
 * sale at a closed time stays out. */
void hwc_restore_outliers(const series_reading *reading, const double *y, const double *regressors,
                          int64_t first, int64_t count, double *points, double *is_outlier);

/* Drops the findings of those outliers in such points that the effects account for. Returns whether
 * there was any. */
int hwc_withdraw_explained(const series_reading *reading, int64_t first, const double *z,
                           const double *effects, int64_t count);

/* Stores the points to hand on from time `first`, where `y` and `regressors` begin. */
void hwc_apply_reading(const series_reading *reading, int64_t first, const double *y,
                       const double *regressors, int64_t count, double *points);

/* `x` is the row of regressors at time `t`. */
int hwc_is_closed(const series_reading *reading, int64_t t, const double *x);

/* What was closed at time `t` is open from `from` on. */
void hwc_reopen(const series_reading *reading, int64_t t, double from);

/* Widens the range by further points. */
void hwc_note_range(reading_state *state, const double *y, int64_t count);

static inline int count_findings(const series_reading *reading)
{
    return reading->findings ? (int)whole(reading->findings->finding_count, MOST_FINDINGS) : 0;
}

static inline const double *regressors_at(int columns, const double *regressors, int64_t t)
{
    return columns ? regressors + t * columns : NULL;
}

#endif
