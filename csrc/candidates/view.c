#include "candidates/view.h"

/* Adds each step, times `sign`, to the points before it. */
static void add_steps(const candidate *c, double sign, int64_t first, int64_t count, double *z)
{
    const series_reading reading = hwc_reading_of(c->blend, c->series);
    const finding_list *list = reading.findings;
    /* A level near zero can come out below anything that was seen. */
    const double least = c->own->scale == HWC_LOG ? c->series->reading.low : -HUGE_VAL;
    for (int i = 0; i < count_findings(&reading); i++) {
        const int64_t end = smaller(whole(list->finding_first[i], HWC_MAX_LENGTH) - first, count);
        if (list->finding_kind[i] != HWC_STEP || end <= 0) continue;
        const double before = to_scale(c, at_least(list->finding_before[i], least));
        const double after = to_scale(c, at_least(list->finding_after[i], least));
        for (int64_t t = 0; t < end; t++) z[t] += sign * (after - before);
    }
}

void hwc_level_out(const candidate *c, int64_t first, int64_t count, double *points)
{
    for (int64_t i = 0; i < count && c->own->scale != HWC_PLAIN; i++)
        points[i] = to_scale(c, points[i]);
    add_steps(c, 1, first, count, points);
}

void hwc_remove_effects(const candidate *c, int64_t first, const double *regressors, int64_t count,
                        double *z)
{
    if (!c->effects.columns && !knows_the_year(&c->effects)) return;
    for (int64_t i = 0; i < count; i++) {
        const double *x = regressors_at(c->blend->regressors, regressors, i);
        if (!isnan(z[i])) z[i] -= hwc_effect(&c->effects, first + i, x);
    }
}

void hwc_view(const candidate *c, int64_t first, const double *y, const double *regressors,
              int64_t count, double *z)
{
    const series_reading reading = hwc_reading_of(c->blend, c->series);
    hwc_apply_reading(&reading, first, y, regressors, count, z);
    hwc_level_out(c, first, count, z);
    hwc_remove_effects(c, first, regressors, count, z);
}

void hwc_offsets(const candidate *c, int64_t first, const double *regressors, int64_t count,
                 double *offsets)
{
    for (int64_t i = 0; i < count; i++) {
        const double *x = regressors_at(c->blend->regressors, regressors, i);
        offsets[i] = hwc_effect(&c->effects, first + i, x);
    }
    add_steps(c, -1, first, count, offsets);
}

void hwc_blend_view(const hwc_blend *blend, const double *row, int index, int64_t first,
                    const double *y, const double *regressors, int64_t length, double *view,
                    double *offsets)
{
    const row_plan plan = hwc_plan_row(blend);
    const candidate c = candidate_of(&plan, row, index);
    hwc_view(&c, first, y, regressors, length, view);
    hwc_offsets(&c, first, regressors, length, offsets);
}
