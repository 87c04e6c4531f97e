/* The weighted forecast of a pool, with intervals that allow for what was estimated and chosen. */
#include "combining/combine.h"

/* Too light to move a forecast. */
#define NEGLIGIBLE_WEIGHT 1e-9

int hwc_combine(const hwc_pool *pool, forecast_task ahead, const hwc_request *request,
                const destination *out, double *scratch)
{
    const int64_t horizon = ahead.horizon;
    double *mean = scratch, *variance = mean + horizon;
    double *deviation = variance + horizon, *disagreement = deviation + horizon;
    double total = 0, points = 0, estimates = 0, missed = 0, floor = -HUGE_VAL;
    fill(out->mean, 0, horizon);
    fill(deviation, 0, 2 * horizon);
    for (ahead.model = pool->models; ahead.model < pool->models + pool->count;
         ahead.record += record_size(ahead.model++)) {
        const double weight = ahead.record[HWC_WEIGHT];
        if (!(weight > NEGLIGIBLE_WEIGHT)) continue;
        total += weight;
        if (request->floors && ahead.record[HWC_NONNEGATIVE]) floor = 0;
        points = ahead.record[HWC_ERRORS];
        missed = ahead.record[gaps_at(ahead.model) + HWC_MISSED];
        estimates += weight * ahead.record[HWC_ESTIMATES];
        hwc_point_forecast(&ahead, mean);
        if (request->levels) hwc_forecast_variance(&ahead, mean, variance);
        if (request->levels && is_in_doubt(ahead.record)) hwc_widen_variance(&ahead, variance);
        /* A running mean, which stays exact while the candidates agree. */
        for (int64_t h = 0; h < horizon; h++) {
            const double apart = mean[h] - out->mean[h];
            out->mean[h] += apart * (weight / total);
            if (!request->levels) continue;
            disagreement[h] += weight * apart * (mean[h] - out->mean[h]);
            /* Averaging deviations, not variances, keeps one wild candidate from ruling. One point
             * has no error to learn from, so its size stands in. */
            deviation[h] += weight * (points > 1 ? sqrt(variance[h]) : fabs(mean[h]));
        }
    }
    for (int i = 0; i < request->levels && total; i++) {
        const double quantile = student(request->z[i], fmax(points - estimates, 2));
        for (int64_t h = 0; h < horizon; h++) {
            const double growth = 1 + ESTIMATION_GROWTH * (missed + (double)(h + 1)) / points;
            const double reach =
                quantile * sqrt(deviation[h] * deviation[h] * growth + fabs(disagreement[h]));
            out->lower[i * out->stride + h] = at_least(out->mean[h] - reach, floor);
            out->upper[i * out->stride + h] = at_least(out->mean[h] + reach, floor);
        }
    }
    for (int64_t h = 0; h < horizon; h++) out->mean[h] = at_least(out->mean[h], floor);
    return total > 0;
}
