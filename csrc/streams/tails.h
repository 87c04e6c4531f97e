/* The tails of the distribution of a stream's error. Each reaches to a limit, beyond which a point
 * stands out. They are learnt from the extremes of blocks of points, so that a burst counts once
 * and a ramp cannot push the limit before it. */
#ifndef HWC_TAILS_H
#define HWC_TAILS_H

#include "streams/spread.h"

#define BLOCK_POINTS 22
#define PEAK_GROWTH 1.7 /* An error teaches as if it were at most so many times its limit. */
#define EDGE_GROWTH 8   /* The same holds for the range of the values, with this factor. */
/* After so many cycles next to nothing is left of an error at its place. */
#define PLACE_CYCLES 60

enum { BELOW, ABOVE, SIDES };
static inline int side_of(double difference) { return difference > 0 ? ABOVE : BELOW; }

enum { KEPT_EDGES = 4, ALL_EDGES = SIDES * KEPT_EDGES, PLACE_BINS = 48 };

/* Values below are kept negated, so that larger is further out on both sides. */
#define TAILS(ONE, MANY)                                                                           \
    ONE(blocks)                                                                                    \
    MANY(block_peak, SIDES) /* the block's largest error so far, in deviations */                  \
    MANY(block_size, SIDES) /* the same in the series' units, at the usual level */                \
    MANY(block_edge, SIDES) /* its furthest value */                                               \
    MANY(log_peak, SIDES)   /* the mean of the peaks' logarithms, and their variance */            \
    MANY(log_variance, SIDES)                                                                      \
    MANY(reach, SIDES)     /* the limit that those two give, in deviations */                      \
    MANY(record, SIDES)    /* the largest size, which fades */                                     \
    MANY(edges, ALL_EDGES) /* the furthest values, which draw together */

typedef struct {
    MEMBERS_OF(TAILS)
} tail_state;

/* Large errors by their place in the shortest season. */
#define PLACES(ONE, MANY)                                                                          \
    ONE(places_in_use)            /* the cycles for which there is still something to forget */    \
    MANY(place_now, PLACE_BINS)   /* the largest in this cycle */                                  \
    MANY(place_seen, PLACE_BINS)  /* in earlier ones, there or next to it */                       \
    MANY(place_known, PLACE_BINS) /* that has come in two cycles */

typedef struct {
    MEMBERS_OF(PLACES)
} place_state;

void hwc_start_tails(tail_state *t);

/* The size of an error at the limit on that side. */
double hwc_limit_of(const tail_state *t, const spread_state *s, const step_spread *at, int side);

/* The size of an error in deviations, and as it would be at the usual level. */
static inline void note_peak(tail_state *t, int side, double deviations, double size)
{
    t->block_peak[side] = greater(deviations, t->block_peak[side]);
    t->block_size[side] = greater(size, t->block_size[side]);
}

static inline void note_edge(tail_state *t, double y)
{
    t->block_edge[BELOW] = greater(-y, t->block_edge[BELOW]);
    t->block_edge[ABOVE] = greater(y, t->block_edge[ABOVE]);
}

void hwc_end_tail_block(tail_state *t);

/* The share of something that is kept over a block, if it halves in so many points. */
static inline double kept_over_block(double half_life)
{
    return 1 - LN2 * BLOCK_POINTS / half_life;
}

static inline int place_bin(int64_t place, int64_t period)
{
    return (int)(place * smaller(period, PLACE_BINS) / period);
}

static inline void note_at_place(place_state *p, int bin, double size)
{
    p->place_now[bin] = greater(p->place_now[bin], size);
    p->places_in_use = PLACE_CYCLES;
}

/* The limit, on both sides, that errors which keep coming at that place call for. */
double hwc_limit_at_place(const place_state *p, int bin);

void hwc_end_place_cycle(place_state *p, int64_t period);

#endif
