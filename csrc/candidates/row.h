/* The row of a series: the state of each stage, one after another. */
#ifndef HWC_ROW_H
#define HWC_ROW_H

#include "effects/effects.h"
#include "effects/year.h"
#include "families/family.h"
#include "reading/reading.h"
#include "released/format2.h"
#include "window/window.h"

#define TRAITS(ONE, MANY)                                                                          \
    ONE(well_behaved) /* near 1 for a short series without zeros, spikes or effects */             \
    ONE(sparse)       /* the logarithm of the points per sale */

typedef struct {
    MEMBERS_OF(TRAITS)
} series_traits;

/* With several candidates, the reading's findings and closed places follow, and the effects. */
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
    ONE(year_estimates) /* those of them that are the year's */                                    \
    MANY(stretch,                                                                                  \
         LEAD_KNOTS)   /* the logarithm of the errors' size over the model's own, by lead */       \
    MANY(shape, KNOTS) /* the quantiles of standardised errors */

/* Its year follows, unless it shares an earlier one's, and then the record of its family. */
typedef struct {
    double fault[FAULT_FIELDS];
    MEMBERS_OF(CANDIDATE_STATE)
} candidate_state;

typedef struct {
    const hwc_blend *blend;
    effects_plan effects;
    int64_t width, effects_at;
    int64_t candidate_at[HWC_MAX_CANDIDATES];
    int64_t year_at[HWC_MAX_CANDIDATES], record_at[HWC_MAX_CANDIDATES];
} row_plan;

row_plan hwc_plan_row(const hwc_blend *blend);

/* One candidate of one series, as pointers into its row. */
typedef struct {
    const hwc_blend *blend;
    const hwc_candidate *own;
    series_state *series;
    candidate_state *state;
    const effects_state *effects; /* NULL if the series can have none */
    format2_effects format2;
    year_effect year;
    double *record;
} candidate;

static inline int is_alone(const hwc_blend *blend) { return blend->count == 1; }

/* Only a caller that owns the row may write through what these return. */
static inline series_state *series_of(const double *row) { return (series_state *)row; }

static inline series_reading reading_of(const hwc_blend *blend, const series_state *series)
{
    series_reading reading = {.state = (reading_state *)&series->reading,
                              .regressors = blend->regressors};
    if (is_alone(blend)) return reading;
    reading.findings = (finding_list *)(series + 1);
    reading.closed_until = (double *)(reading.findings + 1);
    reading.seasons = blend->candidates->seasons;
    reading.period = blend->candidates->period;
    for (int i = 0; i < blend->count; i++)
        if (blend->candidates[i].year) reading.year = blend->candidates[i].year;
    return reading;
}

static inline candidate candidate_of(const row_plan *plan, const double *row, int index)
{
    const hwc_candidate *own = plan->blend->candidates + index;
    candidate_state *state = (candidate_state *)(row + plan->candidate_at[index]);
    const effects_state *effects =
        plan->effects.width ? (const effects_state *)(row + plan->effects_at) : NULL;
    const format2_effects format2 = {columns_in_format2(plan->blend, own),
                                     (const format2_regressor *)(state + 1)};
    const year_effect year = {own->year, (double *)row + plan->year_at[index]};
    double *record = (double *)row + plan->record_at[index];
    return (candidate){plan->blend, own, series_of(row), state, effects, format2, year, record};
}

static inline series_effects effects_of(const row_plan *plan, const double *row)
{
    return hwc_effects_in(&plan->effects, row + plan->effects_at);
}

/* Format 2 did not count the year's estimates apart, and always had its first harmonic. */
static inline int knows_the_year(const candidate *c)
{
    return c->own->year && (c->state->year_estimates || c->year.weights[0]);
}

/* Notes in `record` what the blend cannot take of these points, and returns that status. */
static inline int survey_for(const hwc_blend *blend, const double *y, const double *regressors,
                             int64_t length, survey *found, double *record)
{
    const int status = hwc_survey(y, NULL, 0, length, found, record);
    if (status) return status;
    return hwc_check_regressors(blend->is_format2 ? y : NULL, regressors, blend->regressors, length,
                                record);
}

static inline int is_usable(const candidate *c) { return is_ok(c->state->fault); }

#endif
