#include "auto/forecast.h"
#include "base/destination.h"
#include "blend/mixture.h"

static hwc_bounds exact_bounds(const candidate *c, double tail)
{
    const family *kind = family_of(c->own);
    return (hwc_bounds){kind->quantile(c->own, c->record, tail),
                        kind->quantile(c->own, c->record, 1 - tail)};
}

static hwc_bounds bounds_in(const double *table, double z, double floor)
{
    return (hwc_bounds){at_least(hwc_table_at(table, -z), floor),
                        at_least(hwc_table_at(table, z), floor)};
}

static void forecast_exactly(const candidate *c, const hwc_request *request, const destination *out)
{
    fill(out->mean, family_of(c->own)->mean(c->own, c->record), request->horizon);
    for (int i = 0; i < request->levels; i++) {
        const hwc_bounds found = exact_bounds(c, request->tail[i]);
        fill(out->lower + i * out->stride, found.lower, request->horizon);
        fill(out->upper + i * out->stride, found.upper, request->horizon);
    }
}

static int forecast_mixture(const mixture *m, const double *row, const double *regressors,
                            const hwc_request *request, const destination *out)
{
    const double floor = request->floors ? floor_of(m->plan->blend, row) : -HUGE_VAL;
    const int outcome = hwc_mix(m, row, regressors, floor);
    for (int64_t h = 0; h < m->count && outcome == HWC_DONE; h++) {
        const double *table = m->tables + h * KNOTS;
        out->mean[h] = at_least(hwc_table_mean(table), floor);
        for (int i = 0; i < request->levels; i++) {
            const hwc_bounds found = bounds_in(table, request->z[i], floor);
            out->lower[i * out->stride + h] = found.lower;
            out->upper[i * out->stride + h] = found.upper;
        }
    }
    return outcome;
}

int hwc_blend_forecast(const hwc_blend *blend, const double *table, int64_t first, int64_t last,
                       const hwc_request *request, hwc_cancel cancel)
{
    const row_plan plan = hwc_plan_row(blend);
    mixture m;
    int outcome = hwc_open_mixture(&m, &plan, is_exact(blend) ? 0 : request->horizon);
    for (int64_t series = first; series < last && outcome == HWC_DONE; series++) {
        const double *row = table + series * plan.width;
        const double *regressors =
            regressors_at(blend->regressors, request->regressors, series * request->horizon);
        const destination out = destination_of(request, series);
        const candidate only = candidate_of(&plan, row, 0);
        if (!is_ok(row)) blank(request, &out);
        else if (is_exact(blend)) forecast_exactly(&only, request, &out);
        else outcome = forecast_mixture(&m, row, regressors, request, &out);
        if (is_cancelled(cancel)) outcome = HWC_CANCELLED;
    }
    hwc_close_mixture(&m);
    return outcome;
}

double hwc_blend_next(const row_plan *plan, const double *row, const double *regressors,
                      void *const *memos, double *table)
{
    const candidate only = candidate_of(plan, row, 0);
    if (is_exact(plan->blend)) return family_of(only.own)->mean(only.own, only.record);
    double cell[KNOTS], zeros[KNOTS], weight, exposure;
    effect effects;
    query next = {0, 0};
    const mixture m = {plan, 1, &next, cell, table, zeros, &weight, effects.by, &exposure, memos};
    const double floor = floor_of(plan->blend, row);
    return hwc_mix(&m, row, regressors, floor) ? NAN : at_least(hwc_table_mean(table), floor);
}

hwc_bounds hwc_blend_bounds(const row_plan *plan, const double *row, const double *table,
                            double tail, double z)
{
    const candidate only = candidate_of(plan, row, 0);
    if (is_exact(plan->blend)) return exact_bounds(&only, tail);
    return bounds_in(table, z, floor_of(plan->blend, row));
}
