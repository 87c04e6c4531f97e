#include "series/errors.h"

#define SEASON_RATE 0.15
/* This rate is per lead. From there the rates grow by equal factors to 1 per step. */
#define SLOWEST_RATE 0.005

int hwc_open_columns(column_smoother *s, smoother with, int64_t width)
{
    const int64_t size = (3 + with.period) * width + with.period;
    *s = (column_smoother){with, width, .kernels = hwc_kernels(),
                           .memory = allocate(size + ROW_PADDING)};
    if (!s->memory) return HWC_NO_MEMORY;
    s->rates = aligned(s->memory);
    fill(s->rates, 0, size);
    fill(s->rates, with.rate, width);
    s->level = s->rates + width;
    s->held = with.lead > 1 ? s->level + width : s->level;
    s->factors = s->level + 2 * width;
    s->visits = s->factors + with.period * width;
    return HWC_DONE;
}

/* A place's first value sets its factor, and the next few are forecast by a mean of few. */
double hwc_next_errors(column_smoother *s, const double *row, int is_gap, double *errors)
{
    double *factor = s->factors + s->place * s->width, *visits = s->visits + s->place;
    if (!s->since_origin && s->held != s->level) copy(s->held, s->level, s->width);
    if (++s->since_origin == s->with.lead) s->since_origin = 0;
    if (++s->place == s->with.period) s->place = 0;
    if (is_gap || ++*visits == 1) {
        for (int64_t j = 0; j < s->width && !is_gap; j++) factor[j] = row[j] - s->level[j];
        fill(errors, 0, s->width);
        return 0;
    }
    const double share = 1 / *visits;
    const double learns = at_least(share, s->with.period > 1 ? SEASON_RATE : 0);
    s->kernels->smooth(row, s->width, s->rates, learns, s->held, s->level, factor, errors);
    return 1 - share;
}

/* A steady drift is no error. */
static void measure_losses(targets on, int series, int64_t from, rate_trial *trial)
{
    const int64_t width = on.count * RATES;
    double *errors = trial->errors + series * RATES, mean[RATES] = {0}, loss[RATES] = {0},
           count = 0;
    for (int64_t t = 0; t < on.length; t++) {
        count += trial->precision[t] > 0;
        for (int k = 0; k < RATES; k++) mean[k] += errors[t * width + k];
    }
    for (int k = 0; k < RATES; k++) mean[k] /= fmax(count, 1);
    for (int64_t t = 0; t < on.length; t++, errors += width) {
        if (!trial->precision[t]) continue;
        const double weight = t < from ? 0 : on.weights[t];
        for (int k = 0; k < RATES; k++) errors[k] -= mean[k];
        for (int k = 0; k < RATES; k++) loss[k] += weight * fabs(errors[k]);
    }
    copy(trial->loss[series], loss, RATES);
}

int hwc_try_rates(int64_t period, int64_t lead, targets on, int64_t from, rate_trial *trial)
{
    column_smoother s;
    if (hwc_open_columns(&s, (smoother){period, lead, 0}, on.count * RATES)) return HWC_NO_MEMORY;
    const double slower = pow(SLOWEST_RATE / (double)lead, 1.0 / (RATES - 1));
    trial->rate[RATES - 1] = 1;
    for (int k = RATES - 1; k--;) trial->rate[k] = trial->rate[k + 1] * slower;
    for (int i = 0; i < on.count; i++) {
        copy(s.rates + i * RATES, trial->rate, RATES);
        for (int64_t t = 0; t < on.length; t++)
            fill(trial->errors + t * s.width + i * RATES, on.z[i][t], RATES);
    }
    for (int64_t t = 0; t < on.length; t++) {
        double *row = trial->errors + t * s.width;
        trial->precision[t] = hwc_next_errors(&s, row, isnan(row[0]), row);
    }
    free(s.memory);

    for (int i = 0; i < on.count; i++) measure_losses(on, i, from, trial);
    for (int k = 0; k < RATES; k++) {
        double log_loss = 0;
        for (int i = 0; i < on.count; i++) log_loss += log(trial->loss[i][k] + 1e-300);
        if (k && !(log_loss < trial->log_loss)) continue;
        trial->best = k;
        trial->log_loss = log_loss;
    }
    return HWC_DONE;
}
