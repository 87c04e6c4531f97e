/* Sample paths. Each step has the blend's own distribution; how steps hang together comes from one
 * candidate, and from the doubt about the level. */
#include "blend/mixture.h"
#include "blend/spread.h"

/* A smoothed level rests on fewer than all points, and counts lose some of a correlation. */
#define COUNTED_SHARE 0.5

/* Normal values on their way to becoming paths. */
typedef struct {
    const double *picks;
    int64_t paths, horizon;
    double *values;
} draws;

/* Gives the paths whose pick is within a candidate's weight from `from` on the correlation of its
 * errors, at unit variance. `deviation` is scratch space. */
static int correlate(const candidate *c, double from, const draws *all, double *deviation)
{
    const family *kind = family_of(c->own);
    double variance = 0;
    fill(deviation, 0, all->horizon);
    deviation[0] = 1;
    int outcome = kind->respond(c->own, c->record, 1, all->horizon, deviation);
    for (int64_t h = 0; h < all->horizon; h++) {
        variance += deviation[h] * deviation[h];
        deviation[h] = sqrt(variance);
    }
    for (int64_t p = 0; p < all->paths && outcome == HWC_DONE; p++) {
        if (!(all->picks[p] >= from && all->picks[p] < from + c->state->weight)) continue;
        double *path = all->values + p * all->horizon;
        outcome = kind->respond(c->own, c->record, 1, all->horizon, path);
        for (int64_t h = 0; h < all->horizon; h++) path[h] /= deviation[h];
    }
    return outcome;
}

/* A level from n points is off by 1/n of the variance at every step alike. */
static void share_doubt(double points, const double *shared, const draws *all)
{
    const double share = 1 / (1 + COUNTED_SHARE * points);
    const double own_part = sqrt(1 - share), shared_part = sqrt(share);
    for (int64_t i = 0; i < all->paths * all->horizon; i++)
        all->values[i] = own_part * all->values[i] + shared_part * shared[i / all->horizon];
}

int hwc_blend_simulate(const hwc_blend *blend, const double *row, const double *regressors,
                       const double *picks, const double *shared, int64_t paths, int64_t horizon,
                       double *values)
{
    const row_plan plan = hwc_plan_row(blend);
    const draws all = {picks, paths, horizon, values};
    const double floor = floor_of(blend, row), points = series_of(row)->window.points_used;
    mixture m;
    int outcome = hwc_open_mixture(&m, &plan, horizon);
    if (outcome == HWC_DONE) outcome = hwc_mix(&m, row, regressors, floor);
    double from = 0;
    for (int index = 0; index < blend->count && outcome == HWC_DONE; index++) {
        const candidate c = candidate_of(&plan, row, index);
        if (c.state->weight > 0 && !gives_tables(c.own))
            outcome = correlate(&c, from, &all, m.cells);
        from += c.state->weight;
    }
    if (points > 0) share_doubt(points, shared, &all);
    const candidate only = candidate_of(&plan, row, 0);
    for (int64_t i = 0; i < paths * horizon && outcome == HWC_DONE; i++) {
        if (is_exact(blend)) {
            const double probability = hwc_normal_probability(values[i]);
            values[i] = family_of(only.own)->quantile(only.own, only.record, probability);
        } else {
            values[i] = at_least(hwc_table_at(m.tables + i % horizon * KNOTS, values[i]), floor);
        }
    }
    hwc_close_mixture(&m);
    return outcome;
}
