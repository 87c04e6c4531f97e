/* Forecasts and intervals of whole rows, in the units of the series. */
#include "combine.h"

/* The mean, to second order, of what has the median `median` and the given transformed variance. */
static double adjust_bias(const double *record, double median, double variance)
{
    const double lambda = record[HWC_LAMBDA];
    if (lambda == 0) return median * exp(0.5 * variance);
    if (median == 0) return 0;
    /* The expansion fails where the spread reaches the end of the transform's range. */
    const double relative = fmin(variance / pow(median, 2 * lambda), 1 / (lambda * lambda));
    return median * (1 + 0.5 * (1 - lambda) * relative);
}

static int forecast_model(const outlook *ahead, const hwc_request *request, const destination *out,
                          double *variance)
{
    const hwc_model *model = ahead->model;
    const int exact = hwc_has_closed_form(model), spreads = request->levels || model->bias_adjust;
    hwc_point_forecast(ahead, out->mean);
    if (spreads && exact) hwc_forecast_variance(ahead, out->mean, variance);
    if (spreads && !exact &&
        hwc_simulate_intervals(ahead, request, out->stride, out->lower, out->upper, variance))
        return HWC_NO_MEMORY;
    for (int i = 0; i < request->levels; i++) {
        double *lower = out->lower + i * out->stride, *upper = out->upper + i * out->stride;
        for (int64_t h = 0; h < ahead->horizon; h++) {
            const double mean = out->mean[h], reach = exact ? request->z[i] * sqrt(variance[h]) : 0;
            lower[h] = untransform(model, ahead->record, exact ? mean - reach : lower[h]);
            upper[h] = untransform(model, ahead->record, exact ? mean + reach : upper[h]);
        }
    }
    for (int64_t h = 0; model->boxcox && h < ahead->horizon; h++) {
        out->mean[h] = untransform(model, ahead->record, out->mean[h]);
        if (model->bias_adjust)
            out->mean[h] = adjust_bias(ahead->record, out->mean[h], variance[h]);
    }
    return HWC_DONE;
}

static void blank(const hwc_request *request, const destination *out)
{
    fill(out->mean, NAN, request->horizon);
    for (int i = 0; i < request->levels; i++) {
        fill(out->lower + i * out->stride, NAN, request->horizon);
        fill(out->upper + i * out->stride, NAN, request->horizon);
    }
}

int hwc_forecast(const hwc_pool *pool, const double *table, int64_t first, int64_t last,
                 const hwc_request *request, hwc_cancel cancel)
{
    const int64_t horizon = request->horizon, width = hwc_row_size(pool);
    int64_t factors = 0;
    for (int i = 0; i < pool->count; i++)
        factors = larger(factors, count_factors(&pool->models[i]));
    double *memory = allocate(factors + (3 + HWC_COMBINE_SCRATCH) * horizon);
    if (!memory) return HWC_NO_MEMORY;
    outlook ahead = {.model = pool->models,
                     .horizon = horizon,
                     .rings = memory,
                     .scratch = memory + factors,
                     .cancel = cancel};
    double *scratch = ahead.scratch + 3 * horizon;

    int outcome = HWC_DONE;
    for (int64_t row = first; row < last && outcome == HWC_DONE; row++) {
        const int64_t at = row * horizon;
        const destination out = {request->mean + at, request->levels ? request->lower + at : NULL,
                                 request->levels ? request->upper + at : NULL,
                                 request->series * horizon};
        ahead.record = table + row * width;
        if (request->regressors)
            ahead.regressors = request->regressors + at * pool->models->regressors;
        if (pool->automatic ? !hwc_combine(pool, ahead, request, &out, scratch)
                            : !is_ok(ahead.record))
            blank(request, &out);
        else if (!pool->automatic) outcome = forecast_model(&ahead, request, &out, scratch);
        if (is_cancelled(cancel)) outcome = HWC_CANCELLED;
    }
    free(memory);
    return outcome;
}
