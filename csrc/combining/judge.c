#include "combining/judge.h"
#include "smoothing/runner.h"

/* A forecast is explosive if it leaves the observed range by this many times its width. */
#define RUNAWAY 10

/* Relative errors with a larger deviation cannot be normal, and their fit overstates the mean. */
#define LARGEST_RELATIVE 0.5

/* A combination weighs by exp(-score / SOFTNESS), the score being AICc with a lighter penalty and
 * a lean towards having a trend. Chosen on M3 and M1. */
#define SOFTNESS 8
#define PENALTY_SHARE 0.75
#define TRENDLESS_PENALTY 2
/* Errors over many steps overlap, so however many there are, they count as no more than this. */
#define EFFECTIVE_POINTS 80
/* A score this far behind the best has a four-hundredth of its weight. */
#define OUTCLASSED (6 * SOFTNESS)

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

static int runs_away(const hwc_model *model, const survey *found, const double *record)
{
    const double low = transform(model, record, found->low),
                 high = transform(model, record, found->high);
    const double margin = RUNAWAY * (high - low) + 1e-9 * (fabs(low) + fabs(high));
    for (int j = 0; j < model->regressors; j++)
        if (!record[left_out_at(model) + j]) return 0;
    runner r;
    runner_start_reading(&r, model, record);
    for (int64_t h = larger(longest_period(model), 6); h > 0; h--) {
        const double forecast = predict(&r);
        if (!(forecast >= low - margin && forecast <= high + margin)) return 1;
        coast(&r);
    }
    return 0;
}

/* A score is `points` * log(`unit` * loss) + `penalty`. */
typedef struct {
    double points, unit, penalty;
} scoring;

static scoring scoring_of(const hwc_pool *pool, const hwc_model *model, double n, double estimates)
{
    const double k = estimates + 1;
    scoring s = {n, 1 / n, 2 * k * n / fmax(n - k - 1, 1)};
    if (!pool->combines) return s;
    s.penalty *= PENALTY_SHARE;
    /* Judged as it was trained, by Akaike's final prediction error. */
    if (model->loss_horizon > 1)
        s = (scoring){fmin(n, EFFECTIVE_POINTS),
                      (n + k) / fmax(n - k, 1) / (n * (double)model->loss_horizon), 0};
    s.penalty += model->trend ? 0 : TRENDLESS_PENALTY;
    return s;
}

double hwc_bar(const hwc_pool *pool, const hwc_model *model, const survey *found, const double *row,
               const double *record, const hwc_model *judged)
{
    /* The score of a robust model of one step does not follow from its loss. */
    if (!pool->blended || (model->robust && model->loss_horizon == 1)) return HUGE_VAL;
    double best = HUGE_VAL;
    for (const hwc_model *other = pool->models;
         other < pool->models + pool->count - pool->last_resort; row += record_size(other++))
        if (other >= judged && is_ok(row)) best = fmin(best, row[HWC_SCORE]);
    const scoring s = scoring_of(pool, model, (double)found->observed, record[HWC_ESTIMATES]);
    return exp((best + OUTCLASSED - s.penalty) / s.points) / s.unit;
}

void hwc_judge(const hwc_pool *pool, const hwc_model *model, const survey *found, double *record,
               double loss)
{
    if (runs_away(model, found, record)) {
        FAIL(record, HWC_EXPLOSIVE);
        return;
    }
    const double n = record[HWC_ERRORS];
    if (pool->blended && model->relative && sqrt(record[HWC_SQUARES] / n) > LARGEST_RELATIVE) {
        FAIL(record, HWC_UNSUITED);
        return;
    }
    const scoring s = scoring_of(pool, model, n, record[HWC_ESTIMATES]);
    const int looks_ahead = pool->combines && model->loss_horizon > 1;
    const double terms = looks_ahead ? n * (double)model->loss_horizon : n;
    const double size =
        looks_ahead ? log(loss) : log(record[HWC_SQUARES]) + 2 * record[HWC_LOG_SIZE] / n;
    /* Perfect fits tie at the rounding level, and then the simpler one wins. */
    const double rounding = 1e-13 * fmax(fmax(found->high, -found->low), 1 / HWC_MAX_MAGNITUDE);
    record[HWC_SCORE] =
        s.points * (fmax(size, log(terms) + 2 * log(rounding)) + log(s.unit)) + s.penalty;
}

void hwc_weigh(const hwc_pool *pool, double *row)
{
    const int candidates = pool->count - pool->last_resort;
    double *record = row, *best = NULL, total = 0;
    for (int i = 0; i < pool->count; record += record_size(&pool->models[i++])) {
        record[HWC_WEIGHT] = 0;
        if (is_ok(record) && (!best || (i < candidates && record[HWC_SCORE] < best[HWC_SCORE])))
            best = record;
    }
    if (!best) return;
    best[HWC_WEIGHT] = 1;
    total = 1;
    if (!pool->combines) return;
    record = row;
    for (int i = 0; i < candidates; record += record_size(&pool->models[i++]))
        if (is_ok(record) && record != best) {
            record[HWC_WEIGHT] = exp((best[HWC_SCORE] - record[HWC_SCORE]) / SOFTNESS);
            total += record[HWC_WEIGHT];
        }
    record = row;
    for (int i = 0; i < pool->count; record += record_size(&pool->models[i++]))
        record[HWC_WEIGHT] /= total;
}
