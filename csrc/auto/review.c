/* Decides which rows are stale: a fit is a function of its window, so the cure is a new estimate.
 */
#include "blend/mixture.h"

static int is_due(const hwc_blend *blend, const double *row, int64_t more)
{
    const hwc_candidate *first = blend->candidates;
    int64_t shortest = longest_season(first);
    for (int k = 0; k < first->seasons; k++) shortest = smaller(shortest, first->period[k]);
    return hwc_is_due(&series_of(row)->window, more, shortest);
}

/* A point surprises if it lies outside the outermost quantiles of its forecast. */
static int surprises(const series_state *series, const double *table, double y)
{
    const double rounding = 1e-9 * fmax(series->reading.high, -series->reading.low);
    return y < table[0] - rounding || y > table[KNOTS - 1] + rounding;
}

/* `length` ends with an observation. */
static int review(const row_plan *plan, const double *row, const double *y,
                  const double *regressors, int64_t length, int64_t *stale)
{
    const series_state *series = series_of(row);
    *stale = !is_ok(row) || is_due(plan->blend, row, length);
    if (*stale) return HWC_DONE;
    mixture next;
    int outcome = hwc_open_mixture(&next, plan, length);
    if (outcome == HWC_DONE) outcome = hwc_mix(&next, row, regressors, floor_of(plan->blend, row));
    for (int64_t h = 0; h < length && outcome == HWC_DONE; h++)
        *stale |= surprises(series, next.tables + h * KNOTS, y[h]);
    hwc_close_mixture(&next);
    return outcome;
}

int hwc_blend_review(const hwc_blend *blend, const hwc_series *series, const double *table,
                     int64_t *stale)
{
    const row_plan plan = hwc_plan_row(blend);
    int outcome = HWC_DONE;
    for (int64_t i = 0; i < series->count && outcome == HWC_DONE; i++) {
        const int64_t index = series->rows[i], start = series->start[index];
        const double *y = series->values + start;
        int64_t length = series->length[index];
        while (length && isnan(y[length - 1])) length--;
        stale[index] = 0;
        if (!length || blend->is_format2) continue;
        const double *regressors = regressors_at(blend->regressors, series->regressors, start);
        outcome = review(&plan, table + index * plan.width, y, regressors, length, stale + index);
    }
    return outcome;
}

int hwc_blend_is_overdue(const hwc_blend *blend, const double *row)
{
    return is_due(blend, row, 0);
}
