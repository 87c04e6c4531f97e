/* Estimates what regressors and the time of year do, on a candidate's scale. */
#include "blending/view.h"
#include "series/drifting.h"
#include "series/order.h"

#define MOST_BENT_COLUMNS 32 /* more regressors than this stay straight */
#define LEAST_CYCLES 5       /* of a season, before it is taken out of a regression */
#define MOST_YEARS 8
#define YEAR_HURDLE 6
#define HARMONICS_PER_YEAR_SEEN 10

static int64_t usable_period(int64_t period, int64_t length)
{
    return period > 1 && length >= LEAST_CYCLES * period ? period : 1;
}

/* Sets a column's limits and hinges from its `count` values, and returns their spread. Beyond its
 * range an effect runs on for as far again, and then stays. */
static double describe_column(double *values, int64_t count, double *own)
{
    double low = HUGE_VAL, high = -HUGE_VAL, mean = 0, spread = 0;
    for (int64_t i = 0; i < count; i++)
        low = fmin(low, values[i]), high = fmax(high, values[i]), mean += values[i] / (double)count;
    for (int64_t i = 0; i < count; i++)
        spread += (values[i] - mean) * (values[i] - mean) / (double)count;
    for (int k = 0; k < HINGES; k++)
        own[X_HINGE + k] = hwc_select(values, count, (k + 1) * count / (HINGES + 1));
    own[X_LOW] = low - (high - low), own[X_HIGH] = high + (high - low);
    return sqrt(spread);
}

/* A hinge at an end of the range, or at another hinge, would add nothing. */
static int bends_at(const double *own, int k)
{
    const double third = (own[X_HIGH] - own[X_LOW]) / 3, at = own[X_HINGE + k];
    return at > own[X_LOW] + 1.001 * third && at < own[X_HIGH] - 1.001 * third &&
           (!k || at > own[X_HINGE + k - 1]);
}

static int estimate_regressors(const member *m, double *block, const double *y, const double *x,
                               const double *left_out, hwc_cancel cancel)
{
    const int columns = m->blend->regressors,
              most = columns * (columns > MOST_BENT_COLUMNS ? 1 : 1 + HINGES);
    const int64_t first = (int64_t)m->row[START], length = (int64_t)m->row[LENGTH] - first;
    double *z = allocate((most + 3) * length + 4 * most);
    if (!z) return HWC_NO_MEMORY;
    double *values = z + length, *rows = values + length, *rank = rows + (most + 1) * length;
    double *coefficients = rank + most, *spread = coefficients + most, *place = spread + most;
    x += first * columns;
    hwc_view(m, first, y + first, x, length, z);

    int count = 0;
    for (int j = 0; j < columns; j++) {
        int64_t seen = 0;
        for (int64_t t = 0; t < length; t++)
            if (!isnan(z[t])) values[seen++] = x[t * columns + j];
        double *own = block + EFFECTS + j * X_FIELDS;
        const double size = left_out[j] ? 0 : describe_column(values, seen, own);
        for (int k = -1; size > 0 && k < (most > columns ? HINGES : 0); k++) {
            if (k >= 0 && !bends_at(own, k)) continue;
            rank[count] = k < 0 ? 1 : 2, spread[count] = size;
            place[count++] = j * X_FIELDS + X_BEND + k;
        }
    }
    for (int64_t t = 0; t < length; t++) {
        double *row = rows + t * (count + 1);
        for (int i = 0; i < count; i++) {
            const int j = (int)place[i] / X_FIELDS, k = (int)place[i] % X_FIELDS - X_BEND;
            const double beyond =
                x[t * columns + j] -
                block[EFFECTS + j * X_FIELDS + X_HINGE + (k < 0 ? HINGES / 2 : k)];
            row[i] = (k < 0 ? beyond : at_least(beyond, 0)) / spread[i];
        }
        row[count] = z[t];
    }
    const drifting_problem problem = {
        rows, rank, count, length, usable_period(longest_season(m->own), length), 0};
    const int outcome =
        count ? hwc_regress_drifting(&problem, coefficients, block + EFFECT_ESTIMATES, cancel)
              : HWC_DONE;
    for (int i = 0; i < count && outcome == HWC_DONE; i++)
        block[EFFECTS + (int)place[i]] = coefficients[i] / spread[i];
    free(z);
    return outcome;
}

/* On daily means if the steps are shorter, and on more years than the window holds. */
static int estimate_year(const member *m, double *block, const double *y, const double *x,
                         hwc_cancel cancel)
{
    const double year = m->own->year;
    const int64_t day = larger((int64_t)(year / 365.25 + 0.5), 1), end = (int64_t)m->row[LENGTH];
    const int64_t days = smaller(end - (int64_t)m->row[LAUNCH], (int64_t)(MOST_YEARS * year)) / day;
    const double years = (double)(days * day) / year, days_a_year = year / (double)day;
    if (years < LEAST_YEARS) return HWC_DONE;
    const int harmonics = (int)fmin(
        HARMONICS, days_a_year < 4 * HARMONICS ? days_a_year / 2 : HARMONICS_PER_YEAR_SEEN * years);
    const int width = 2 * harmonics + 1;
    double *z = allocate(day + days * width), rank[2 * HARMONICS], freedom = 0;
    if (!z) return HWC_NO_MEMORY;
    double *rows = z + day;
    for (int64_t d = 0, t = end - days * day; d < days; d++, t += day) {
        double sum = 0, seen = 0;
        hwc_view(m, t, y + t, regressors_at(m->blend, x, t), day, z);
        for (int64_t i = 0; i < day; i++)
            if (!isnan(z[i])) sum += z[i], seen++;
        hwc_year_terms(((double)t + 0.5 * (double)(day - 1)) / year, harmonics, rows + d * width);
        rows[d * width + width - 1] = seen ? sum / seen : NAN;
    }
    for (int j = 0; j < width - 1; j++) rank[j] = 1 + j / 2;
    const drifting_problem problem = {
        rows,       rank, width - 1, days, usable_period(longest_season(m->own) / day, days),
        YEAR_HURDLE};
    const int outcome =
        hwc_regress_drifting(&problem, block + year_at(m->blend, m->own), &freedom, cancel);
    block[EFFECT_ESTIMATES] +=
        freedom * fmin(1, (m->row[LENGTH] - m->row[START]) / (double)(days * day));
    free(z);
    return outcome;
}

int hwc_estimate_effects(const member *m, double *block, const double *y, const double *regressors,
                         const double *left_out, hwc_cancel cancel)
{
    int outcome = HWC_DONE;
    if (effect_columns(m->blend, m->own))
        outcome = estimate_regressors(m, block, y, regressors, left_out, cancel);
    if (m->own->year && outcome == HWC_DONE)
        outcome = estimate_year(m, block, y, regressors, cancel);
    return outcome;
}
