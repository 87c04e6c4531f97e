/* A moving average of differences, which shows a drift that no single point does. Such an average
 * has no known distribution, so its limit comes from its own past. */
#ifndef HWC_DRIFT_H
#define HWC_DRIFT_H

#include "streams/tails.h"

#define DRIFT_HALF_LIFE 15000
#define DRIFT_MEMORY 100 /* Drifts are remembered for so many blocks. */
#define DRIFT_GROWTH 3   /* An average teaches as if it were at most so many times its limit. */
#define LEAST_DRIFT_BLOCKS 5

typedef struct {
    double rate;   /* the weight of the newest difference */
    double sizes;  /* the limit is at least so many times the average's usual size, */
    double margin; /* and its record */
} drift_kind;

typedef struct {
    double average;
    double size, blocks; /* its mean size at the ends of so many blocks */
    double block_peak[SIDES], record[SIDES];
    double limit[SIDES]; /* by its own past */
} drift_state;

static inline int is_known(const drift_state *d) { return d->blocks >= LEAST_DRIFT_BLOCKS; }

static inline double average_with(const drift_state *d, drift_kind kind, double difference)
{
    return d->average + kind.rate * (difference - d->average);
}

static inline int is_within(const drift_state *d, double average)
{
    return average <= d->limit[ABOVE] && -average <= d->limit[BELOW];
}

static inline void set_average(drift_state *d, double average)
{
    d->average = average;
    d->block_peak[BELOW] = greater(-average, d->block_peak[BELOW]);
    d->block_peak[ABOVE] = greater(average, d->block_peak[ABOVE]);
}

static inline void add_difference(drift_state *d, drift_kind kind, double difference)
{
    set_average(d, average_with(d, kind, difference));
}

/* `least` is the least limit that the step itself gives. */
static inline void end_drift_block(drift_state *d, drift_kind kind, double least)
{
    /* Before the first difference there is nothing to learn. */
    if (!d->blocks && !d->average) return;
    const int was_known = is_known(d);
    const double limit = greater(d->limit[side_of(d->average)], least);
    const double size = was_known ? lesser(fabs(d->average), limit) : fabs(d->average);
    d->size = flushed(d->size + (size - d->size) / lesser(++d->blocks, DRIFT_MEMORY));
    d->average = flushed(d->average);
    const double by_size = kind.sizes * d->size * (1 + 1 / d->blocks);
    for (int side = 0; side < SIDES; side++) {
        const double most = was_known ? DRIFT_GROWTH * greater(d->limit[side], least) : HUGE_VAL;
        const double record = flushed(d->record[side] * kept_over_block(DRIFT_HALF_LIFE));
        d->record[side] = greater(lesser(d->block_peak[side], most), record);
        d->limit[side] = greater(by_size, kind.margin * d->record[side]);
        d->block_peak[side] = 0;
    }
}

/* Allows for a series that may have moved so far unseen. */
static inline void allow_for_move(drift_state *d, double distance)
{
    for (int side = 0; side < SIDES; side++) {
        const double reached = (side == ABOVE ? d->average : -d->average) + distance;
        d->record[side] = greater(reached, d->record[side]);
        d->limit[side] = greater(reached, d->limit[side]);
    }
}

#endif
