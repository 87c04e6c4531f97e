#include "combining/judge.h"
#include "smoothing/runner.h"

/* A forecast is explosive if it leaves the observed range by this many times its width. */
#define RUNAWAY 10

/* A combination weighs by exp(-score / SOFTNESS), the score being AICc with a lighter penalty and
 * a lean towards having a trend. Chosen on M3 and M1. */
#define SOFTNESS 8
#define PENALTY_SHARE 0.75
#define TRENDLESS_PENALTY 2
/* Errors over many steps overlap, so however many there are, they count as no more than this. */
#define EFFECTIVE_POINTS 80

int hwc_suits(const hwc_pool *pool, const hwc_model *model, const survey *found,
              const double *record)
{
    if (pool->last_resort && model == pool->models + pool->count - 1) return 1;
    /* AICc needs these points. */
    if ((double)found->observed < record[HWC_ESTIMATES] + 3) return 0;
    if (!pool->last_resort) return 1;
    /* A slope through a few scattered sales is noise. */
    const int sparse = !found->negatives && 2 * found->zeros > found->observed;
    if (sparse && model->trend && !pool->blended) return 0;
    return found->low < found->high || !(model->trend || model->season || is_multiplicative(model));
}

static int runs_away(const hwc_model *model, const survey *found, const double *record,
                     double *rings)
{
    const double low = transform(model, record, found->low),
                 high = transform(model, record, found->high);
    const double margin = RUNAWAY * (high - low) + 1e-9 * (fabs(low) + fabs(high));
    for (int j = 0; j < model->regressors; j++)
        if (!record[left_out_at(model) + j]) return 0;
    runner r;
    runner_start_copy(&r, model, record, rings);
    for (int64_t h = larger(longest_period(model), 6); h > 0; h--) {
        const double forecast = predict(&r);
        if (!(forecast >= low - margin && forecast <= high + margin)) return 1;
        coast(&r);
    }
    return 0;
}

void hwc_judge(const hwc_pool *pool, const hwc_model *model, const survey *found, double *record,
               double loss, double *rings)
{
    if (runs_away(model, found, record, rings)) {
        FAIL(record, HWC_EXPLOSIVE);
        return;
    }
    /* Perfect fits tie at the rounding level, and then the simpler one wins. */
    const double n = record[HWC_ERRORS], k = record[HWC_ESTIMATES] + 1;
    const double rounding = 1e-13 * fmax(fmax(found->high, -found->low), 1 / HWC_MAX_MAGNITUDE);
    const double fit = n * log(record[HWC_SQUARES] / n) + 2 * record[HWC_LOG_SIZE];
    double deviance = fmax(fit, 2 * n * log(rounding)), penalty = 2 * k * n / fmax(n - k - 1, 1);
    if (pool->combines) {
        penalty *= PENALTY_SHARE;
        if (model->loss_horizon > 1) {
            /* Judged as it was trained, by Akaike's final prediction error. */
            const double square =
                fmax(loss / (n * (double)model->loss_horizon), rounding * rounding);
            deviance = fmin(n, EFFECTIVE_POINTS) * log(square * (n + k) / fmax(n - k, 1));
            penalty = 0;
        }
        penalty += model->trend ? 0 : TRENDLESS_PENALTY;
    }
    record[HWC_SCORE] = deviance + penalty;
}

void hwc_weigh(const hwc_pool *pool, double *row)
{
    const int candidates = pool->count - pool->last_resort;
    double *record = row, *best = NULL, total = 0;
    for (int i = 0; i < pool->count; record += hwc_record_size(&pool->models[i++])) {
        record[HWC_WEIGHT] = 0;
        if (is_ok(record) && (!best || (i < candidates && record[HWC_SCORE] < best[HWC_SCORE])))
            best = record;
    }
    if (!best) return;
    best[HWC_WEIGHT] = total = 1;
    if (!pool->combines) return;
    record = row;
    for (int i = 0; i < candidates; record += hwc_record_size(&pool->models[i++]))
        if (is_ok(record) && record != best)
            total += record[HWC_WEIGHT] = exp((best[HWC_SCORE] - record[HWC_SCORE]) / SOFTNESS);
    record = row;
    for (int i = 0; i < pool->count; record += hwc_record_size(&pool->models[i++]))
        record[HWC_WEIGHT] /= total;
}
