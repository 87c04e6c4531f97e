/* How long something may go on, such as a gap or a repeated value, going by how it has so far. */
#ifndef HWC_RUNS_H
#define HWC_RUNS_H

#include "streams/tails.h"

/* If each point goes on with the same chance, so many mean lengths have one under 2e-8. */
#define RUN_LENGTHS 18
/* Runs also come by the clock, as at night. Those that have come twice set a limit too. */
#define RUN_MARGIN 1.5
/* Runs count for half after so many points, or after so many cycles if that is more. */
#define RUN_HALF_LIFE 3500
#define RUN_HALF_CYCLES 7
#define LEAST_BREAKS 10 /* Before so many breaks nothing is known of runs. */
#define ODD_CHANCE 1e-3

typedef struct {
    double length;         /* of the present run */
    double within, breaks; /* the points that went on with a run, and those that did not */
    double longest, repeated;
} run_state;

static inline double run_limit(const run_state *r)
{
    const double mean_length = 1 + r->within / greater(r->breaks, 1);
    return greater(RUN_LENGTHS * mean_length, RUN_MARGIN * r->repeated);
}

/* Whether the present run is unlikely, if not yet beyond its limit. */
static inline int is_odd_run(const run_state *r)
{
    if (!r->length || r->breaks < LEAST_BREAKS) return 0;
    return pow((r->within + 1) / (r->within + r->breaks + 2), r->length) < ODD_CHANCE;
}

static inline void break_run(run_state *r)
{
    if (r->length) {
        r->within += r->breaks < LEAST_BREAKS ? r->length : lesser(r->length, run_limit(r));
        r->repeated = greater(r->repeated, lesser(r->length, r->longest));
        r->longest = greater(r->longest, r->length);
        r->length = 0;
    }
    r->breaks++;
}

static inline void end_run_block(run_state *r, int64_t cycle)
{
    const double kept = kept_over_block(greater(RUN_HALF_LIFE, RUN_HALF_CYCLES * (double)cycle));
    r->within = flushed(r->within * kept);
    r->breaks = flushed(r->breaks * kept);
    r->longest = flushed(r->longest * kept);
    r->repeated = flushed(r->repeated * kept);
}

#endif
