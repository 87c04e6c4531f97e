/* The forecast of one model, in the units of the series. */
#include "smoothing/moments.h"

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

int hwc_forecast_model(const outlook *ahead, const hwc_request *request, const destination *out,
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

double hwc_forecast_next(const hwc_model *model, const double *record, const double *regressors)
{
    runner r;
    runner_start_reading(&r, model, record);
    const double mean = predict(&r) + regressors_part(model, record, regressors, 0);
    const double median = untransform(model, record, mean);
    if (!model->bias_adjust) return median;
    return adjust_bias(record, median,
                       error_variance(record) * (model->relative ? mean * mean : 1));
}

hwc_bounds hwc_bounds_of_next(const outlook *ahead, const hwc_request *request)
{
    hwc_bounds found;
    if (hwc_has_closed_form(ahead->model)) {
        double mean, variance;
        const destination out = {&mean, &found.lower, &found.upper, 1};
        hwc_forecast_model(ahead, request, &out, &variance);
        return found;
    }
    found = hwc_simulated_bounds(ahead, request);
    found.lower = untransform(ahead->model, ahead->record, found.lower);
    found.upper = untransform(ahead->model, ahead->record, found.upper);
    return found;
}
