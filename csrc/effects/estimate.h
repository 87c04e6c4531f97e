/* Estimates the effects of inputs, and then those of occasions on what they leave. */
#ifndef HWC_ESTIMATE_H
#define HWC_ESTIMATE_H

#include "effects/day_index.h"
#include "effects/effects.h"
#include "series/drifting.h"

/* The points of a series from its launch on, with the steps in its level taken out. */
typedef struct {
    stretch times;
    int links;             /* only ADDED unless the points have logarithms */
    double *points[LINKS]; /* on the scale of each link, with the outliers still in them */
    double *is_outlier;    /* for each point */
    int64_t recent;        /* how many of the latest points the candidates see */
    double sales;          /* the share of those that are not zero */
    day_index *by_day;     /* that of an earlier series, or none yet */
    hwc_cancel cancel;
} effects_problem;

/* Each works on what the `known` effects leave. They return the outcome of a call, and add to the
 * links' degrees of freedom. */
int hwc_estimate_inputs(const series_effects *effects, const effects_problem *problem,
                        const effect *known);
int hwc_estimate_occasions(const series_effects *effects, const effects_problem *problem,
                           const effect *known);

/* Adds the effects of those that were estimated to `found`, from that number on. */
void hwc_add_estimated_occasions(const series_effects *effects, const effects_problem *problem,
                                 int least_occasion, effect *found);

/* Both, and which link describes the series better. `found` gets the effects at each point. */
int hwc_estimate_effects(const series_effects *effects, const effects_problem *problem,
                         effect *found);

/* Within a day effects have to last for that day, and otherwise for the next step. */
static inline baseline baseline_of(const effects_plan *plan)
{
    return (baseline){plan->seasons, plan->period, plan->forms.steps_a_day};
}

#endif
