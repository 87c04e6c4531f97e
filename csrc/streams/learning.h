/* What a watch does with every observation, whether or not it stands out. */
#ifndef HWC_LEARNING_H
#define HWC_LEARNING_H

#include "streams/watch.h"

/* A score is the error in deviations up to this. */
#define MIDDLE_SCORE 2

#define HABIT_MEMORY 7000 /* A habit is remembered for so many points. */
#define MOST_HABIT_RATE 0.3

#define ERRORS_RATE 0.1
#define ERRORS_SIZES 7
#define ERRORS_MARGIN 1.5
#define ERRORS_DEVIATIONS 1.3
#define DEPARTURE_RATE 0.05
#define DEPARTURE_SIZES 3.4
#define DEPARTURE_MARGIN 1.4
#define DEPARTURE_DEVIATIONS 1

INLINE drift_kind kind_of(int drift)
{
    if (drift == OF_ERRORS) return (drift_kind){ERRORS_RATE, ERRORS_SIZES, ERRORS_MARGIN};
    return (drift_kind){DEPARTURE_RATE, DEPARTURE_SIZES, DEPARTURE_MARGIN};
}

/* What the step's own noise calls for. */
static inline double least_drift_limit(const watch_state *s, const step_spread *at, int drift)
{
    const double allowance = kind_of(drift).rate * count_allowance(&s->spread, at);
    if (drift == OF_DEPARTURE) return DEPARTURE_DEVIATIONS * at->deviation + allowance;
    return (ERRORS_DEVIATIONS * at->deviation + allowance) / at->ratio;
}

INLINE place_memory *memory_of_step(const watch *w)
{
    return w->state->memory + whole(w->state->in_cycle, w->cycle - 1);
}

INLINE void learn_habit(const watch_state *s, place_memory *memory, double value)
{
    memory->habit += s->habit_rate * (value - memory->habit);
}

/* `size` is that of the error. */
INLINE void learn_from_point(const watch *w, const step_spread *at, double size)
{
    watch_state *s = w->state;
    learn_spread(&s->spread, at, size);
    if (++s->in_block >= BLOCK_POINTS) hwc_end_block(w, *at);
}

INLINE void end_step(const watch *w)
{
    watch_state *s = w->state;
    if (++s->in_short_cycle >= (double)w->short_cycle) {
        s->in_short_cycle = 0;
        if (s->places.places_in_use) hwc_end_place_cycle(&s->places, w->short_cycle);
    }
    if (++s->in_cycle < (double)w->cycle) return;
    s->in_cycle = 0;
    /* A habit is a plain mean at first. */
    const double slowest = lesser((double)w->cycle * (1.0 / HABIT_MEMORY), MOST_HABIT_RATE);
    if (s->habit_rate > slowest) s->habit_rate /= 1 + s->habit_rate;
}

#endif
