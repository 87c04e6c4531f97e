/* The first stage: the recent history that a fit is a function of.
 *
 * All later stages count positions from the window's first point, so nothing before it can reach a
 * forecast, not even through rounding. */
#ifndef HWC_WINDOW_H
#define HWC_WINDOW_H

#include "base/state.h"

#define WINDOW_STATE(ONE, MANY)                                                                    \
    ONE(origin)        /* points of the series before the window */                                \
    ONE(length)        /* points from there on, those of updates too */                            \
    ONE(fitted_length) /* the same when the fit was estimated */                                   \
    ONE(missed)        /* steps of the gap that it ends in */                                      \
    ONE(checksum)      /* of all those points */                                                   \
    ONE(start)         /* the first point that the candidates were estimated on */                 \
    ONE(points_used)   /* how many they were estimated on */                                       \
    ONE(warned)        /* 1 once the user was told that a new estimate is needed and impossible */

typedef struct {
    MEMBERS_OF(WINDOW_STATE)
} window_state;

/* Where the last `size` observations begin, or 0 if there are no more than that. */
int64_t hwc_window_start(const double *y, int64_t length, int64_t size);

void hwc_extend_window(window_state *window, const double *y, int64_t count);

/* Whether so many further points would make a new estimate due. */
int hwc_is_due(const window_state *window, int64_t count, int64_t period);

static inline int64_t next_position(const window_state *window)
{
    return whole(window->length, INT64_MAX / 2);
}

#endif
