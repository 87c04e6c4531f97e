#include "streams/tails.h"

#define NORMAL_LIMIT 4.9 /* Errors alone never give a limit nearer than so many deviations. */
/* The blocks' peaks are taken for lognormal, and the limit lies so many of their deviations out. */
#define PEAK_DEVIATIONS 3.7
#define PEAK_MEMORY 50 /* Peaks are remembered for so many blocks. */
#define PEAK_PRIOR 25  /* The belief that errors are normal counts for so many blocks. */
#define NORMAL_PEAK 2
#define NORMAL_SCATTER 0.13
/* However long a tail seems, it ends not far beyond the largest error. */
#define RECORD_MARGIN 1.55
#define RECORD_HALF_LIFE 15000
/* It also ends not far beyond the range of the values: by a share of that, and by as much as the
 * furthest of them lie apart. */
#define RANGE_MARGIN 0.1
#define MOST_RANGE_MARGIN 0.8
#define EDGE_SPACINGS 1.2
#define UNSURE_RANGE 50 /* After so many errors the margin is still doubled. */
#define RANGE_HALF_LIFE 18000
#define LEAST_LIMIT 3.3 /* No limit is nearer than so many deviations. */

#define PLACE_MARGIN 2.5
#define PLACE_KEPT 0.9 /* A place keeps this share over a cycle. */
/* In a shorter period, neighbouring places have little in common. */
#define LEAST_SHIFTING_PERIOD 24

static void set_reach(tail_state *t, int side)
{
    t->reach[side] = exp(t->log_peak[side] + PEAK_DEVIATIONS * sqrt(t->log_variance[side]));
}

void hwc_start_tails(tail_state *t)
{
    fill(t->edges, -HUGE_VAL, ALL_EDGES);
    for (int side = 0; side < SIDES; side++) {
        t->block_edge[side] = -HUGE_VAL;
        t->log_peak[side] = log(NORMAL_PEAK);
        t->log_variance[side] = NORMAL_SCATTER * NORMAL_SCATTER;
        set_reach(t, side);
    }
}

static double range_of(const tail_state *t)
{
    return t->edges[BELOW * KEPT_EDGES] + t->edges[ABOVE * KEPT_EDGES];
}

static double limit_by_range(const tail_state *t, double errors, double expected, int side)
{
    const double *edges = t->edges + side * KEPT_EDGES, range = range_of(t);
    if (!(range > 0)) return HUGE_VAL;
    const double spacing = edges[0] - edges[KEPT_EDGES - 1];
    const double margin =
        lesser(RANGE_MARGIN * range + EDGE_SPACINGS * spacing, MOST_RANGE_MARGIN * range);
    const double to_edge = edges[0] - (side == ABOVE ? expected : -expected);
    return to_edge + margin * (1 + UNSURE_RANGE / (errors + 1));
}

double hwc_limit_of(const tail_state *t, const spread_state *s, const step_spread *at, int side)
{
    const double unsure = unsure_deviation(s, at);
    const double by_peaks = t->reach[side] * at->deviation;
    const double by_record = RECORD_MARGIN * t->record[side] * at->ratio;
    const double by_errors = greater(lesser(by_peaks, by_record), NORMAL_LIMIT * unsure);
    const double by_range = limit_by_range(t, s->errors, at->expected, side);
    const double least = LEAST_LIMIT * unsure + (side == ABOVE ? count_allowance(s, at) : 0);
    return greater(lesser(by_range, by_errors), least);
}

static void add_edge(double *edges, double shrinking, double value)
{
    for (int k = 0; k < KEPT_EDGES; k++) {
        const double edge = edges[k] - shrinking;
        edges[k] = greater(edge, value);
        value = lesser(edge, value);
    }
}

void hwc_end_tail_block(tail_state *t)
{
    const double share = 1 / lesser(++t->blocks + PEAK_PRIOR, PEAK_MEMORY);
    const double shrinking = 0.5 * greater(range_of(t), 0) * (1 - kept_over_block(RANGE_HALF_LIFE));
    for (int side = 0; side < SIDES; side++) {
        const double apart = log(greater(t->block_peak[side], 1)) - t->log_peak[side];
        const double variance = t->log_variance[side];
        t->log_peak[side] = flushed(t->log_peak[side] + share * apart);
        t->log_variance[side] = flushed(variance + share * (apart * apart - variance));
        set_reach(t, side);
        const double record = flushed(t->record[side] * kept_over_block(RECORD_HALF_LIFE));
        t->record[side] = greater(record, t->block_size[side]);
        add_edge(t->edges + side * KEPT_EDGES, shrinking, t->block_edge[side]);
        t->block_peak[side] = 0;
        t->block_size[side] = 0;
        t->block_edge[side] = -HUGE_VAL;
    }
}

double hwc_limit_at_place(const place_state *p, int bin)
{
    return PLACE_MARGIN * p->place_known[bin];
}

void hwc_end_place_cycle(place_state *p, int64_t period)
{
    const int bins = (int)smaller(period, PLACE_BINS);
    for (int bin = 0; bin < bins; bin++) {
        double now = p->place_now[bin];
        if (period >= LEAST_SHIFTING_PERIOD) {
            now = greater(now, p->place_now[bin ? bin - 1 : bins - 1]);
            now = greater(now, p->place_now[bin + 1 < bins ? bin + 1 : 0]);
        }
        const double repeated = lesser(now, p->place_seen[bin]);
        p->place_known[bin] = greater(flushed(p->place_known[bin] * PLACE_KEPT), repeated);
        p->place_seen[bin] = greater(flushed(p->place_seen[bin] * PLACE_KEPT), now);
    }
    fill(p->place_now, 0, bins);
    if (--p->places_in_use <= 0) memset(p, 0, sizeof *p);
}
