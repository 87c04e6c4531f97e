/* The forecast of one model, in the units of the series. */
#include "forecasting/moments.h"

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

static void stretch_bounds(const destination *out, int level, int64_t h, double factor)
{
    double *lower = out->lower + level * out->stride, *upper = out->upper + level * out->stride;
    lower[h] = out->mean[h] + (lower[h] - out->mean[h]) * factor;
    upper[h] = out->mean[h] + (upper[h] - out->mean[h]) * factor;
}

/* For the doubt, and for the estimates. */
static void widen_bounds(const forecast_task *ahead, const hwc_request *request,
                         const destination *out)
{
    widening w;
    hwc_start_widening(&w, ahead->model, ahead->record, 1);
    for (int64_t h = 0; h < ahead->horizon; h++) {
        const double factor = hwc_next_widening(&w, ahead->regressors, h);
        for (int i = 0; i < request->levels; i++) stretch_bounds(out, i, h, factor);
    }
    const double freedom = greater(ahead->record[HWC_ERRORS] - ahead->record[HWC_ESTIMATES], 1);
    for (int i = 0; i < request->levels && ahead->model->uncertain; i++) {
        const double z = request->z[i];
        const double factor = z > 0 ? hwc_exact_student(request->tail[i], z, freedom) / z : 1;
        for (int64_t h = 0; h < ahead->horizon; h++) stretch_bounds(out, i, h, factor);
    }
}

static void set_normal_bounds(const forecast_task *ahead, const hwc_request *request,
                              const double *variance, const destination *out)
{
    for (int i = 0; i < request->levels; i++) {
        double *lower = out->lower + i * out->stride, *upper = out->upper + i * out->stride;
        for (int64_t h = 0; h < ahead->horizon; h++) {
            const double reach = request->z[i] * sqrt(variance[h]);
            lower[h] = out->mean[h] - reach;
            upper[h] = out->mean[h] + reach;
        }
    }
}

static void finish_bounds(const forecast_task *ahead, const hwc_request *request,
                          const destination *out)
{
    const hwc_model *model = ahead->model;
    if (request->levels && is_widened(model, ahead->record)) widen_bounds(ahead, request, out);
    for (int i = 0; model->boxcox && i < request->levels; i++) {
        double *lower = out->lower + i * out->stride, *upper = out->upper + i * out->stride;
        for (int64_t h = 0; h < ahead->horizon; h++) {
            lower[h] = untransform(model, ahead->record, lower[h]);
            upper[h] = untransform(model, ahead->record, upper[h]);
        }
    }
}

int hwc_forecast_model(const forecast_task *ahead, const hwc_request *request,
                       const destination *out, double *variance)
{
    const hwc_model *model = ahead->model;
    const int exact = hwc_has_closed_form(model), spreads = request->levels || model->bias_adjust;
    if (request->levels && hwc_steps_to_undo(model, ahead->record)) {
        const int outcome = hwc_bounds_over_gap(ahead, request, out);
        hwc_request mean_only = *request;
        mean_only.levels = 0;
        return outcome ? outcome : hwc_forecast_model(ahead, &mean_only, out, variance);
    }
    hwc_point_forecast(ahead, out->mean);
    if (spreads && exact) {
        hwc_forecast_variance(ahead, out->mean, variance);
        set_normal_bounds(ahead, request, variance, out);
    }
    if (spreads && !exact &&
        hwc_simulate_intervals(ahead, request, out->stride, out->lower, out->upper, variance))
        return HWC_NO_MEMORY;
    finish_bounds(ahead, request, out);
    if (model->bias_adjust && is_in_doubt(ahead->record)) hwc_widen_variance(ahead, variance);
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
    double variance = error_variance(record) * (model->relative ? mean * mean : 1);
    if (is_in_doubt(record))
        hwc_widen_variance(&(forecast_task){model, record, .horizon = 1}, &variance);
    return adjust_bias(record, median, variance);
}

hwc_bounds hwc_bounds_of_next(const forecast_task *ahead, const hwc_request *request)
{
    hwc_bounds found = {NAN, NAN};
    double mean, variance;
    const destination out = {&mean, &found.lower, &found.upper, 1};
    if (hwc_steps_to_undo(ahead->model, ahead->record)) {
        hwc_bounds_over_gap(ahead, request, &out);
    } else if (hwc_has_closed_form(ahead->model)) {
        hwc_forecast_model(ahead, request, &out, &variance);
    } else {
        hwc_point_forecast(ahead, &mean);
        found = hwc_simulated_bounds(ahead, request);
        finish_bounds(ahead, request, &out);
    }
    return found;
}
