#include "forecasting/widening.h"

/* Weights from n points are often too small, and zero most of all. So the level and the slope are
 * taken to wander by these variances at each step, over n and over its square. A slope that was
 * missed shows as a quick level, so that part goes with the square of alpha. All were chosen for
 * the coverage of simulated series. */
#define LEVEL_DRIFT 2.5
#define SLOPE_DRIFT 12.0
#define SLOPE_DRIFT_IF_QUICK 100.0

static int is_free(const hwc_model *model, int weight)
{
    return model->lower[weight] < model->upper[weight];
}

/* Errors of estimates grow through no more steps of a gap than this. */
#define LONGEST_COAST 10000

/* The state is off by as much as the end of a regression through n points would be. */
static doubt doubt_of_start(const hwc_model *model, double n)
{
    doubt d = {0};
    if (model->initial == HWC_GIVEN) return d;
    d.of[PRIOR][PRIOR] = (model->trend ? 4 : 1) / n;
    if (model->trend) {
        d.of[SLOPE][PRIOR] = 6 / (n * n);
        d.of[PRIOR][SLOPE] = d.of[SLOPE][PRIOR];
        d.of[SLOPE][SLOPE] = 12 / (n * n * n);
    }
    for (int k = 0; k < model->seasons; k++) d.season[k] = (double)(model->period[k] - 1) / n;
    return d;
}

static void measure_drifts(widening *w, double n)
{
    const hwc_model *model = w->model;
    const double slope_drift = SLOPE_DRIFT + SLOPE_DRIFT_IF_QUICK * w->g.level * w->g.level;
    if (is_free(model, HWC_ALPHA)) w->level_drift = LEVEL_DRIFT / n;
    if (is_free(model, HWC_BETA)) w->slope_drift = slope_drift / (n * n);
}

void hwc_add_drift(const widening *w, doubt *d)
{
    d->of[PRIOR][PRIOR] += w->level_drift;
    d->of[SLOPE][SLOPE] += w->slope_drift;
}

/* That doubt began at the last observation. */
static void add_doubt_of_estimates(widening *w)
{
    const double n = greater(w->evidence[HWC_ESTIMATED_ON], 1);
    doubt own = doubt_of_start(w->model, n);
    measure_drifts(w, n);
    hwc_add_drift(w, &own);
    for (int64_t left = whole(w->d.missed, LONGEST_COAST); left > 0; left--) {
        move_doubt(w->is, &w->g, &w->d.m, &(kalman_gain){0}, 0, 0, &own);
        hwc_add_drift(w, &own);
    }
    for (int i = 0; i < PARTS; i++)
        for (int j = 0; j < PARTS; j++) w->d.now.of[i][j] += own.of[i][j];
    for (int k = 0; k < w->is.seasons; k++) w->d.now.season[k] += own.season[k];
}

void hwc_start_widening(widening *w, const hwc_model *model, const double *record,
                        int counts_estimates)
{
    *w = (widening){.model = model, .is = shape_of(model)};
    gains_from(w->is, record + HWC_FIELDS, &w->g);
    start_gap_filter(&w->d, w->is, &w->g, model, record);
    if (!counts_estimates || !model->uncertain) return;
    w->evidence = record + uncertain_at(model);
    add_doubt_of_estimates(w);
}

/* It takes the regressors to be uncorrelated. */
double hwc_leverage(const widening *w, const double *regressors, int64_t step)
{
    const int count = w->evidence ? w->model->regressors : 0;
    double leverage = 0;
    for (int j = 0; j < count; j++) {
        const double *mean = w->evidence + HWC_UNCERTAIN_FIELDS + j;
        const double apart = regressors[step * count + j] - *mean, squares = mean[count];
        if (squares > 0) leverage += apart * apart / squares;
    }
    return leverage;
}

double hwc_next_widening(widening *w, const double *regressors, int64_t step)
{
    const double usual = 1 + added_variance(w->is, &w->usual);
    const double whole = 1 + added_variance(w->is, &w->d.now) + hwc_leverage(w, regressors, step);
    move_doubt(w->is, &w->g, &w->d.m, &(kalman_gain){0}, 0, 1, &w->usual);
    move_doubt(w->is, &w->g, &w->d.m, &(kalman_gain){0}, 0, 1, &w->d.now);
    hwc_add_drift(w, &w->d.now);
    return sqrt(whole / usual);
}

void hwc_note_evidence(const hwc_model *model, double *record, const double *y,
                       const double *regressors, int64_t length)
{
    const int count = model->regressors;
    double *own = record + uncertain_at(model);
    double *mean = own + HWC_UNCERTAIN_FIELDS, *squares = mean + count;
    own[HWC_ESTIMATED_ON] = record[HWC_ERRORS];
    double seen = 0;
    for (int64_t t = 0; count && t < length; t++) {
        if (isnan(y[t])) continue;
        seen++;
        for (int j = 0; j < count; j++) {
            const double x = regressors[t * count + j], apart = x - mean[j];
            mean[j] += apart / seen;
            squares[j] += apart * (x - mean[j]);
        }
    }
}
