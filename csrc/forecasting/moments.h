/* The distribution of one fit's future. Only `hwc_forecast_model` undoes a Box-Cox transform. */
#ifndef HWC_MOMENTS_H
#define HWC_MOMENTS_H

#include "base/destination.h"
#include "forecasting/widening.h"

typedef struct {
    const hwc_model *model;
    const double *record, *regressors;
    int64_t horizon;
    double *rings;   /* scratch space for the model's factors */
    double *scratch; /* of the size that `hwc_forecast_scratch` gives */
    hwc_cancel cancel;
} forecast_task;

/* moments.c */
void hwc_point_forecast(const forecast_task *ahead, double *mean);
/* Exact where the model has a closed form, and to first order in the errors elsewhere. A single
 * step needs no scratch space. */
void hwc_forecast_variance(const forecast_task *ahead, const double *mean, double *variance);
/* Adds what gaps have left in doubt. Uncertain estimates do not count, so that they move no mean.
 */
void hwc_widen_variance(const forecast_task *ahead, double *variance);

/* proportional.c */
int64_t hwc_forecast_scratch(const hwc_model *model, int64_t horizon);
/* Leaves out what an AR(1) term passes from one season to another. */
void hwc_proportional_variance(const forecast_task *ahead, const double *mean, double noise,
                               double *variance);

/* simulate.c: bounds and variance by simulation. The bounds of a level are `stride` apart. */
int hwc_simulate_intervals(const forecast_task *ahead, const hwc_request *request, int64_t stride,
                           double *lower, double *upper, double *variance);

/* The same bounds for one step and one level, which need no paths. */
hwc_bounds hwc_simulated_bounds(const forecast_task *ahead, const hwc_request *request);

/* last_gap.c: the steps that `hwc_undo_gap` would undo, and the bounds if there are any. */
int64_t hwc_steps_to_undo(const hwc_model *model, const double *record);
int hwc_bounds_over_gap(const forecast_task *ahead, const hwc_request *request,
                        const destination *out);

/* forecast.c: `variance` is scratch space for the horizon. */
int hwc_forecast_model(const forecast_task *ahead, const hwc_request *request,
                       const destination *out, double *variance);
/* The same for the mean of one step, which needs no scratch space. */
double hwc_forecast_next(const hwc_model *model, const double *record, const double *regressors);
/* The same for its bounds at one level. Within a gap it allocates, and gives NaN if it cannot. */
hwc_bounds hwc_bounds_of_next(const forecast_task *ahead, const hwc_request *request);

#endif
