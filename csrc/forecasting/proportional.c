/* The variance of a linear model whose errors are in proportion to its predictions.
 *
 * Each error's variance depends on those before it, so this carries covariances forward: of the
 * prior level, slope and AR(1) correction among themselves, and with each seasonal factor. A factor
 * moves only at its turn, so its covariances can skip the steps between. */
#include "forecasting/moments.h"

typedef struct {
    double at[PARTS][PARTS];
} matrix;

static matrix times_transposed(const matrix *a, const matrix *b)
{
    matrix product;
    for (int i = 0; i < PARTS; i++)
        for (int j = 0; j < PARTS; j++) product.at[i][j] = dot(a->at[i], b->at[j], PARTS);
    return product;
}

static matrix power(const matrix *step, int64_t count)
{
    matrix result = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, transposed;
    for (int i = 0; i < PARTS; i++)
        for (int j = 0; j < PARTS; j++) transposed.at[i][j] = step->at[j][i];
    while (count--) result = times_transposed(&result, &transposed);
    return result;
}

/* The steps after which two seasons meet again, or the horizon if that comes first. */
static int64_t meeting(const hwc_model *model, int a, int b, int64_t horizon)
{
    int64_t x = model->period[a], y = model->period[b];
    while (y) {
        const int64_t rest = x % y;
        x = y;
        y = rest;
    }
    return smaller(model->period[a] / x * model->period[b], horizon);
}

int64_t hwc_forecast_scratch(const hwc_model *model, int64_t horizon)
{
    int64_t size = (PARTS + 1) * count_factors(model);
    for (int a = 0; a < model->seasons; a++)
        for (int b = 0; b < a; b++) size += meeting(model, a, b, horizon);
    return larger(model->relative ? size : 0, horizon);
}

void hwc_proportional_variance(const forecast_task *ahead, const double *mean, double noise,
                               double *variance)
{
    const hwc_model *model = ahead->model;
    runner r;
    runner_start(&r, model, ahead->record, NULL);
    const double gain[PARTS] = {r.g.prior, r.g.slope, r.g.rho};
    const matrix step = {
        {{1, r.g.phi, gain[PRIOR]}, {0, r.g.phi, gain[SLOPE]}, {0, 0, gain[CARRY]}}};
    matrix own = {{{0}}}, skip[HWC_MAX_SEASONS];
    int64_t meets[HWC_MAX_SEASONS][HWC_MAX_SEASONS];
    for (int a = 0; a < model->seasons; a++) {
        skip[a] = power(&step, smaller(model->period[a], ahead->horizon) - 1);
        for (int b = 0; b < a; b++) meets[a][b] = meeting(model, a, b, ahead->horizon);
    }
    /* Per factor: its covariance with each part, then its variance. Then those of pairs. */
    double *factors = ahead->scratch, *pairs = factors + (PARTS + 1) * count_factors(model);
    fill(factors, 0, hwc_forecast_scratch(model, ahead->horizon));

    for (int64_t h = 0; h < ahead->horizon; h++, cursor_next(r.is, &r.c)) {
        double inherited = own.at[PRIOR][PRIOR] + 2 * own.at[PRIOR][CARRY] + own.at[CARRY][CARRY];
        double *pair = pairs;
        for (int a = 0; a < model->seasons; a++) {
            const double *factor = factors + (PARTS + 1) * r.c.at[a];
            inherited += factor[PARTS] + 2 * (factor[PRIOR] + factor[CARRY]);
            for (int b = 0; b < a; pair += meets[a][b++]) inherited += 2 * pair[h % meets[a][b]];
        }
        const double shock = noise * (mean[h] * mean[h] + inherited);
        variance[h] = inherited + shock;

        const matrix moved = times_transposed(&step, &own);
        pair = pairs;
        for (int a = 0; a < model->seasons; a++) {
            double *factor = factors + (PARTS + 1) * r.c.at[a], next[PARTS];
            const double gamma = r.g.season[a];
            factor[PARTS] += gamma * (2 * factor[CARRY] + gamma * (own.at[CARRY][CARRY] + shock));
            for (int i = 0; i < PARTS; i++)
                next[i] =
                    dot(step.at[i], factor, PARTS) + gamma * (moved.at[i][CARRY] + gain[i] * shock);
            for (int i = 0; i < PARTS; i++) factor[i] = dot(skip[a].at[i], next, PARTS);
            for (int b = 0; b < a; pair += meets[a][b++])
                pair[h % meets[a][b]] += gamma * r.g.season[b] * shock;
        }
        own = times_transposed(&moved, &step);
        for (int i = 0; i < PARTS; i++)
            for (int j = 0; j < PARTS; j++) own.at[i][j] += gain[i] * gain[j] * shock;
    }
}
