/* Fits, updates and forecasts whole rows. */
#include "base/fault.h"
#include "combining/combine.h"
#include "combining/judge.h"
#include "fitting/fit.h"
#include "smoothing/filter.h"

int hwc_fit(const hwc_pool *pool, const hwc_series *series, double *table, int backend,
            const hwc_minimizer *minimizer, hwc_effort *effort, hwc_cancel cancel)
{
    const fit_hooks rules = {hwc_suits, hwc_bar, hwc_judge};
    const fit_options options = {pool->automatic ? &rules : NULL, backend, minimizer, effort,
                                 cancel};
    const int outcome = hwc_fit_models(pool, series, table, &options);
    const int64_t width = hwc_row_size(pool);
    for (int64_t i = 0; i < series->count && outcome == HWC_DONE; i++) {
        double *row = table + series->rows[i] * width;
        hwc_weigh(pool, row);
        /* The estimates took the steps so far as they were. Auto has its own guard. */
        if (!pool->automatic && pool->models->robust && is_ok(row))
            row[robust_at(pool->models) + HWC_STEPS_FROM] = fmax(row[HWC_ERRORS], 1);
    }
    return outcome;
}

int hwc_update(const hwc_pool *pool, const hwc_series *series, double *table)
{
    const int64_t width = hwc_row_size(pool);
    for (int64_t i = 0; i < series->count; i++) {
        const int64_t index = series->rows[i];
        double *row = table + index * width, *record = row;
        int any_failed = 0;
        for (const hwc_model *model = pool->models; model < pool->models + pool->count;
             record += record_size(model++)) {
            if (!is_ok(record)) continue;
            hwc_continue(model, record, series->values + series->start[index],
                         regressors_of(model, series, index), series->length[index]);
            any_failed |= !is_ok(record);
        }
        if (any_failed) hwc_weigh(pool, row);
    }
    return HWC_DONE;
}

int hwc_forecast(const hwc_pool *pool, const double *table, int64_t first, int64_t last,
                 const hwc_request *request, hwc_cancel cancel)
{
    const int64_t horizon = request->horizon, width = hwc_row_size(pool);
    int64_t factors = 0, room = 0;
    for (int i = 0; i < pool->count; i++) {
        factors = larger(factors, count_factors(&pool->models[i]));
        room = larger(room, hwc_forecast_scratch(&pool->models[i], horizon));
    }
    double *memory = allocate(factors + room + HWC_COMBINE_SCRATCH * horizon);
    if (!memory) return HWC_NO_MEMORY;
    forecast_task ahead = {.model = pool->models,
                           .horizon = horizon,
                           .rings = memory,
                           .scratch = memory + factors,
                           .cancel = cancel};
    double *scratch = ahead.scratch + room;

    int outcome = HWC_DONE;
    for (int64_t row = first; row < last && outcome == HWC_DONE; row++) {
        const int64_t at = row * horizon;
        const destination out = destination_of(request, row);
        ahead.record = table + row * width;
        if (request->regressors)
            ahead.regressors = request->regressors + at * pool->models->regressors;
        if (pool->automatic ? !hwc_combine(pool, ahead, request, &out, scratch)
                            : !is_ok(ahead.record))
            blank(request, &out);
        else if (!pool->automatic) outcome = hwc_forecast_model(&ahead, request, &out, scratch);
        if (is_cancelled(cancel)) outcome = HWC_CANCELLED;
    }
    free(memory);
    return outcome;
}
