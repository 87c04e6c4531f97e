/* From a family's cell to quantiles in the units of the series. */
#ifndef HWC_SPREAD_H
#define HWC_SPREAD_H

#include "candidates/view.h"

/* A candidate on logarithms stays below this many times the larger of its median and the highest
 * value seen; a long tail turned back would otherwise have no end. */
#define CEILING 3

#define USUAL_LEADS 56

/* How far ahead the trials of a long series look. */
static inline int64_t tried_leads(const hwc_blend *blend)
{
    return larger(longest_season(blend->candidates), USUAL_LEADS);
}

static inline int gives_tables(const hwc_candidate *own) { return !family_of(own)->respond; }

/* Where a lead lies among the knots of the stretch, from the binary logarithm of its steps. */
static inline double among_knots(double octaves)
{
    return lesser(0.5 * octaves, LEAD_KNOTS - 1 - 1e-9);
}

static inline double between_knots(const double *values, double position)
{
    const double *near = values + (int)position;
    return near[0] + (position - (int)position) * (near[1] - near[0]);
}

static inline double stretch_at(const candidate *c, int64_t lead)
{
    if (!lead) return exp(c->state->stretch[0]);
    return exp(between_knots(c->state->stretch, among_knots(log2((double)(lead + 1)))));
}

#endif
