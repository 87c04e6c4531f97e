/* The intervals of a series that ends in a gap: those from its last observation, further on. */
#include "forecasting/moments.h"

/* Each step of the gap costs as much as one of the forecast. After more, or if there was doubt
 * before it, the doubt alone widens the intervals. */
#define LONGEST_UNDONE 1000

int64_t hwc_steps_to_undo(const hwc_model *model, const double *record)
{
    if (record[HWC_GAP_STATE] != HWC_IN_FRESH_GAP) return 0;
    const double missed = record[gaps_at(model) + HWC_MISSED];
    return missed <= LONGEST_UNDONE ? whole(missed, LONGEST_UNDONE) : 0;
}

int64_t hwc_undo_gap(const hwc_model *model, double *record)
{
    const int64_t missed = hwc_steps_to_undo(model, record);
    if (!missed) return 0;
    runner r;
    gap_filter d;
    runner_start_reading(&r, model, record);
    start_gap_filter(&d, r.is, &r.g, model, record);
    record[HWC_LEVEL] = d.before.level;
    record[HWC_TREND] = d.before.trend;
    record[HWC_CARRY] = d.before.carry;
    record[HWC_TURN] -= (double)missed;
    forget_gaps(model, record);
    return missed;
}

/* Those of the gap are not kept. They bear only on the size of relative errors, so the first row
 * ahead stands in. */
static void lengthen_regressors(const forecast_task *ahead, int64_t missed, double *rows)
{
    const int count = ahead->model->regressors;
    if (!count) return;
    for (int64_t t = 0; t < missed; t++) copy(rows + t * count, ahead->regressors, count);
    copy(rows + missed * count, ahead->regressors, ahead->horizon * count);
}

int hwc_bounds_over_gap(const forecast_task *ahead, const hwc_request *request,
                        const destination *out)
{
    const hwc_model *model = ahead->model;
    const int64_t missed = hwc_steps_to_undo(model, ahead->record);
    const int64_t span = missed + ahead->horizon, rows = 1 + 2 * (int64_t)request->levels;
    double *record =
        allocate(record_size(model) + count_factors(model) + span * (1 + rows + model->regressors) +
                 hwc_forecast_scratch(model, span));
    if (!record) return HWC_NO_MEMORY;
    double *rings = record + record_size(model), *variance = rings + count_factors(model);
    double *mean = variance + span, *regressors = mean + rows * span;
    double *scratch = regressors + span * model->regressors;
    copy(record, ahead->record, record_size(model));
    hwc_undo_gap(model, record);
    lengthen_regressors(ahead, missed, regressors);

    const forecast_task earlier = {model, record, regressors, span, rings, scratch, ahead->cancel};
    const destination all = {mean, mean + span, mean + (1 + request->levels) * span, span};
    const int outcome = hwc_forecast_model(&earlier, request, &all, variance);
    for (int i = 0; i < request->levels && outcome == HWC_DONE; i++) {
        copy(out->lower + i * out->stride, all.lower + i * span + missed, ahead->horizon);
        copy(out->upper + i * out->stride, all.upper + i * span + missed, ahead->horizon);
    }
    free(record);
    return outcome;
}
