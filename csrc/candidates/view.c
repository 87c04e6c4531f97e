#include "candidates/view.h"

/* A candidate that keeps zeros takes what is added as a share of the mean, within these. */
#define LEAST_SHARE 0.1
#define MOST_SHARE 1000

setting hwc_setting_of(const row_plan *plan, const double *row, stretch times, int how,
                       double *room)
{
    if (!plan->effects.width) return (setting){times, NULL};
    const series_effects effects = effects_of(plan, row);
    return (setting){times, hwc_find_effects(&effects, times, how, (effect *)room)};
}

setting hwc_setting_after(const row_plan *plan, setting whole, int64_t skipped)
{
    const double *x = regressors_at(plan->blend->regressors, whole.times.regressors, skipped);
    const stretch times = {whole.times.first + skipped, whole.times.count - skipped, x};
    return (setting){times, whole.effects ? whole.effects + skipped : NULL};
}

adjustment hwc_adjustment_by(const candidate *c, setting at, int64_t i)
{
    if (c->format2.columns) {
        const double *x = at.times.regressors + i * c->format2.columns;
        return (adjustment){1, effect_in_format2(c->format2, x)};
    }
    if (!at.effects) return (adjustment){1, 0};
    const effects_state *state = c->effects;
    const double added = at.effects[i].by[ADDED], multiplied = at.effects[i].by[MULTIPLIED];
    if (c->own->scale == HWC_LOG) return (adjustment){1, multiplied};
    if (c->own->keeps_zeros) {
        const double share = state->usual_mean > 0 ? 1 + added / state->usual_mean : 1;
        return (adjustment){clamp(share, LEAST_SHARE, MOST_SHARE), 0};
    }
    return adjustment_of(state, at.effects[i]);
}

adjustment hwc_adjustment(const candidate *c, setting at, int64_t i)
{
    adjustment found = hwc_adjustment_by(c, at, i);
    if (knows_the_year(c)) found.offset += found.factor * hwc_year_at(c->year, at.times.first + i);
    return found;
}

const double *hwc_exposures(const candidate *c, setting at, double *factors)
{
    if (!c->own->keeps_zeros || !at.effects) return NULL;
    for (int64_t i = 0; i < at.times.count; i++) factors[i] = hwc_adjustment_by(c, at, i).factor;
    return factors;
}

void hwc_add_steps(const series_reading *reading, double shift, double sign, int64_t first,
                   int64_t count, double *z)
{
    const finding_list *list = reading->findings;
    for (int i = 0; i < count_findings(reading); i++) {
        const int64_t end = smaller(whole(list->finding_first[i], HWC_MAX_LENGTH) - first, count);
        if (list->finding_kind[i] != HWC_STEP || end <= 0) continue;
        double before = list->finding_before[i], after = list->finding_after[i];
        if (!isnan(shift)) {
            /* A level near zero can come out below anything that was seen. */
            before = log(at_least(before, reading->state->low) + shift);
            after = log(at_least(after, reading->state->low) + shift);
        }
        for (int64_t t = 0; t < end; t++) z[t] += sign * (after - before);
    }
}

static double shift_of(const candidate *c)
{
    return c->own->scale == HWC_LOG ? c->state->shift : NAN;
}

static void remove_effects(const candidate *c, setting at, double *z)
{
    if (!at.effects && !c->format2.columns) return;
    if (at.effects && c->own->scale == HWC_PLAIN && !c->own->keeps_zeros) {
        hwc_remove_effects(c->effects, at.effects, at.times.count, z);
        return;
    }
    for (int64_t i = 0; i < at.times.count; i++) {
        const adjustment by = hwc_adjustment_by(c, at, i);
        z[i] = (z[i] - by.offset) / by.factor;
    }
}

void hwc_make_view(const candidate *c, setting at, year_columns *known, double *points)
{
    const series_reading reading = reading_of(c->blend, c->series);
    const double shift = shift_of(c);
    for (int64_t i = 0; i < at.times.count && !isnan(shift); i++)
        if (!isnan(points[i])) points[i] = log(points[i] + shift);
    hwc_add_steps(&reading, shift, 1, at.times.first, at.times.count, points);
    remove_effects(c, at, points);
    if (knows_the_year(c)) hwc_remove_year(c->year, known, at.times.first, at.times.count, points);
}

void hwc_view(const candidate *c, setting at, const double *y, double *z)
{
    const series_reading reading = reading_of(c->blend, c->series);
    hwc_apply_reading(&reading, at.times.first, y, at.times.regressors, at.times.count, z);
    hwc_make_view(c, at, NULL, z);
}

void hwc_way_back(const candidate *c, setting at, double *factors, double *offsets)
{
    for (int64_t i = 0; i < at.times.count; i++) {
        const adjustment by = hwc_adjustment(c, at, i);
        factors[i] = by.factor;
        offsets[i] = by.offset;
    }
    const series_reading reading = reading_of(c->blend, c->series);
    hwc_add_steps(&reading, shift_of(c), -1, at.times.first, at.times.count, offsets);
}

int hwc_blend_view(const hwc_blend *blend, const double *row, int index, const double *y,
                   const double *regressors, int64_t length, double *view, double *factors,
                   double *offsets)
{
    const row_plan plan = hwc_plan_row(blend);
    const candidate c = candidate_of(&plan, row, index);
    const window_state *window = &c.series->window;
    const int64_t first = y ? -whole(window->origin, INT64_MAX / 2) : next_position(window);
    double *room = allocate(LINKS * length);
    if (!room) return HWC_NO_MEMORY;
    const stretch times = {first, length, regressors};
    const setting at = hwc_setting_of(&plan, row, times, y ? AFRESH : RESUMING, room);
    if (y) hwc_view(&c, at, y, view);
    hwc_way_back(&c, at, factors, offsets);
    free(room);
    return HWC_DONE;
}
