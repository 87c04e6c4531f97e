/* The row of a series: the state of each stage, one after another. */
#ifndef HWC_ROW_H
#define HWC_ROW_H

#include "effects/effects.h"
#include "families/family.h"
#include "reading/reading.h"
#include "window/window.h"

#define TRAITS(ONE, MANY)                                                                          \
    ONE(tame)   /* near 1 for a short series without zeros, spikes or effects */                   \
    ONE(sparse) /* the logarithm of the points per sale */

typedef struct {
    MEMBERS_OF(TRAITS)
} series_traits;

/* With several candidates, the reading's findings and closed places follow. */
typedef struct {
    double fault[FAULT_FIELDS];
    window_state window;
    reading_state reading;
    series_traits traits;
} series_state;

/* Leads 1, 4, 16 and so on. */
enum { LEAD_KNOTS = 6 };

#define CANDIDATE_STATE(ONE, MANY)                                                                 \
    ONE(weight)                                                                                    \
    ONE(score) /* the logarithm of the weight, up to a constant */                                 \
    ONE(loss)                                                                                      \
    ONE(shift) /* added before a logarithm is taken */                                             \
    ONE(effect_estimates)                                                                          \
    MANY(stretch,                                                                                  \
         LEAD_KNOTS)   /* the logarithm of the errors' size over the model's own, by lead */       \
    MANY(shape, KNOTS) /* the quantiles of standardised errors */

/* Its effects follow, and then the record of its family. */
typedef struct {
    double fault[FAULT_FIELDS];
    MEMBERS_OF(CANDIDATE_STATE)
} candidate_state;

typedef struct {
    const hwc_blend *blend;
    int64_t width;
    int64_t candidate_at[HWC_MAX_CANDIDATES];
} row_plan;

row_plan hwc_plan_row(const hwc_blend *blend);

/* One candidate of one series, as pointers into its row. */
typedef struct {
    const hwc_blend *blend;
    const hwc_candidate *own;
    series_state *series;
    candidate_state *state;
    series_effects effects;
    double *record;
} candidate;

static inline int is_alone(const hwc_blend *blend) { return blend->count == 1; }

/* Only a caller that owns the row may write through what these return. */
static inline series_state *series_of(const double *row) { return (series_state *)row; }
series_reading hwc_reading_of(const hwc_blend *blend, const series_state *series);

static inline candidate candidate_of(const row_plan *plan, const double *row, int index)
{
    const hwc_candidate *own = plan->blend->candidates + index;
    candidate_state *state = (candidate_state *)(row + plan->candidate_at[index]);
    series_effects effects = {.columns = own->removes_effects ? plan->blend->regressors : 0,
                              .of_regressors = (regressor_effect *)(state + 1),
                              .year = own->year};
    effects.of_year = (double *)(effects.of_regressors + effects.columns);
    double *record = effects.of_year + (own->year ? 2 * HARMONICS : 0);
    return (candidate){plan->blend, own, series_of(row), state, effects, record};
}

static inline int is_usable(const candidate *c) { return is_ok(c->state->fault); }

#endif
