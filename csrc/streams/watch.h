/* Scores the points of a stream, and tells when an incident begins. */
#ifndef HWC_WATCH_H
#define HWC_WATCH_H

#include "streams/drift.h"
#include "streams/runs.h"

#define WATCH(ONE, MANY)                                                                           \
    ONE(is_settled) /* 1 while nothing is going on */                                              \
    ONE(last)       /* observation */                                                              \
    ONE(in_block)   /* these three are the place of the next point */                              \
    ONE(in_short_cycle)                                                                            \
    ONE(in_cycle)                                                                                  \
    ONE(habit_rate)                                                                                \
    ONE(calm)        /* points since an incident last showed */                                    \
    ONE(quiet)       /* the same for one that raised an alarm, which a sensitivity sets apart */   \
    ONE(duration)    /* points since it began */                                                   \
    ONE(recall)      /* points for which the normal before it is still remembered */               \
    ONE(away)        /* points in a row that were far from that normal */                          \
    ONE(shift)       /* the furthest that the forecast has been from it meanwhile */               \
    ONE(is_departed) /* 1 from an incident until the values are back at their habit */             \
    ONE(offset)      /* of a step that the model has not followed */                               \
    ONE(excused)     /* points for which a scheduled event may still be going on */                \
    ONE(missed)      /* steps since the last observation */                                        \
    ONE(is_silent)   /* 1 once that gap has raised its alarm */

/* The errors' average shows a drift that the model lags behind, and the values' departure from
 * their habit one that it follows. */
enum { OF_ERRORS, OF_DEPARTURE, DRIFTS };

/* Each place in the longest season has one. */
typedef struct {
    double normal; /* the forecast there, from before any incident that is remembered */
    double habit;  /* the mean value there over many cycles */
} place_memory;

typedef struct {
    MEMBERS_OF(WATCH)
    run_state repeats, silence;
    drift_state drifts[DRIFTS];
    tail_state tails;
    spread_state spread;
    place_state places;
    place_memory memory[];
} watch_state;

typedef struct {
    watch_state *state;
    int64_t short_cycle, cycle; /* the shortest and the longest period; 1 for none */
    double sensitivity;
} watch;

/* Stores the fields of its state, and returns how many. */
int hwc_watch_fields(const watch *w, hwc_field *fields);

/* Starts from a state of zero. Points of the past teach it just what they would have in the stream.
 */
void hwc_start_watch(const watch *w, double deviation, const double *y, const double *fitted,
                     int64_t length);

/* Sets the score and the alarm in the news, unless there is none. `centre` is the model's forecast.
 * Returns 0, or how many points ago the level changed if it is now clear that it did. */
int hwc_watch(const watch *w, double y, double centre, hwc_news *news);

/* learning.h calls it after the last point of a block. */
void hwc_end_block(const watch *w, step_spread at);

/* Takes a step at which no point is to come. */
void hwc_skip_step(const watch *w);

/* `fresh` keeps the doubt of its own model, and forgets the places if it has other periods. */
void hwc_hand_over_watch(const watch *old, const watch *fresh);

#endif
