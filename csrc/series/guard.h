/* Keeps an incident out of a model that is already fitted.
 *
 * An error far beyond those so far is cut down to a bound. Every third such error in a row is taken
 * for a step, which moves the level and nothing else. If they go on, the noise itself has grown,
 * and the guard stands aside. */
#ifndef HWC_GUARD_H
#define HWC_GUARD_H

#include "base/common.h"

#define GUARD_BOUND 6 /* The bound is so many root mean squares. */
#define STEP_RUN 3
#define LONGEST_RUN 12
#define LEAST_GUARDED 20 /* It takes so many errors before their size is known well enough. */

typedef struct {
    double from;           /* the count from which it acts; 0 for never */
    double count, squares; /* of the errors as they were kept */
    double run;            /* how many of the latest were beyond the bound */
} error_guard;

typedef struct {
    double kept; /* of the error */
    int is_cut, is_step;
} judged_error;

static inline judged_error judge_error(error_guard *g, double error)
{
    if (!g->from || g->count < g->from) return (judged_error){error, 0, 0};
    const double bound = GUARD_BOUND * GUARD_BOUND * g->squares;
    g->run = error * error * g->count > bound && bound > 0 ? g->run + 1 : 0;
    if (!g->run || g->run > LONGEST_RUN) return (judged_error){error, 0, 0};
    return (judged_error){copysign(sqrt(bound / g->count), error), 1, fmod(g->run, STEP_RUN) == 0};
}

static inline void count_kept(error_guard *g, double kept)
{
    g->count++;
    g->squares += kept * kept;
}

#endif
