#include "auto/update.h"
#include "blend/weights.h"
#include "candidates/view.h"

static void reopen_on_sales(const hwc_blend *blend, series_state *series, int64_t first,
                            const double *y, int64_t length)
{
    const series_reading reading = reading_of(blend, series);
    for (int64_t t = first; t < first + length; t++, y++) {
        if (blend->is_format2) reopen_as_in_format2(&reading, t, *y);
        else if (fabs(*y - series->reading.rest) > series->reading.least_opening)
            hwc_reopen(&reading, t, (double)t);
    }
}

/* Most candidates see new points as they are, since every step lies before them. */
static inline const double *view_of_new(const candidate *c, const setting *at, const double *points,
                                        double *z)
{
    const int is_adjusted = at->effects || c->format2.columns || knows_the_year(c);
    if (c->own->scale == HWC_PLAIN && !is_adjusted) return points;
    copy(z, points, at->times.count);
    hwc_make_view(c, *at, NULL, z);
    return z;
}

int hwc_update_row(const row_plan *plan, double *row, const double *y, const double *regressors,
                   int64_t length, double *z, void *const *memos)
{
    const hwc_blend *blend = plan->blend;
    series_state *series = series_of(row);
    const int64_t first = next_position(&series->window);
    survey found;
    if (!is_ok(row) || survey_for(blend, y, regressors, length, &found, row)) return HWC_DONE;
    hwc_extend_window(&series->window, y, length);
    hwc_note_range(&series->reading, y, length);
    reopen_on_sales(blend, series, first, y, length);
    const stretch times = {first, length, regressors};
    const setting at = hwc_setting_of(plan, row, times, RESUMING | MOVING_ON, z + 2 * length);
    const series_reading reading = reading_of(blend, series);
    double *points = z + length;
    hwc_apply_reading(&reading, first, y, regressors, length, points);
    int any_failed = !length;
    for (int index = 0; index < blend->count; index++) {
        const candidate c = candidate_of(plan, row, index);
        if (!is_usable(&c)) continue;
        if (c.own->scale != HWC_PLAIN && found.negatives) {
            FAIL(c.state->fault, HWC_UNSUITED);
        } else {
            void *memo = memos ? memos[index] : NULL;
            const double *view = view_of_new(&c, &at, points, z);
            const int outcome = family_of(c.own)->update(c.own, c.record, c.state->fault, view,
                                                         regressors, length, memo);
            if (outcome != HWC_DONE) return outcome;
        }
        any_failed |= !is_usable(&c);
    }
    copy(row, candidate_of(plan, row, 0).state->fault, FAULT_FIELDS);
    if (any_failed) hwc_weigh_candidates(plan, row);
    return HWC_DONE;
}

int hwc_blend_update(const hwc_blend *blend, const hwc_series *series, double *table)
{
    const row_plan plan = hwc_plan_row(blend);
    int64_t longest = 0;
    for (int64_t i = 0; i < series->count; i++)
        longest = larger(longest, series->length[series->rows[i]]);
    double *z = allocate(UPDATE_SCRATCH * longest);
    int outcome = z ? HWC_DONE : HWC_NO_MEMORY;
    for (int64_t i = 0; i < series->count && outcome == HWC_DONE; i++) {
        const int64_t index = series->rows[i], start = series->start[index];
        outcome = hwc_update_row(&plan, table + index * plan.width, series->values + start,
                                 regressors_at(blend->regressors, series->regressors, start),
                                 series->length[index], z, NULL);
    }
    free(z);
    return outcome;
}
