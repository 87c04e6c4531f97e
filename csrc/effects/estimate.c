/* Estimates the effects of regressors, and then that of the year on what they leave. */
#include "effects/effects.h"
#include "series/drifting.h"
#include "series/order.h"

#define MOST_BENT_COLUMNS 32 /* more regressors than this stay straight */
#define LEAST_CYCLES 5       /* of a season, before it is taken out of a regression */
#define YEAR_HURDLE 6

enum { SLOPE = -1 };

/* A column of the regression: a regressor's slope, or its bend at a hinge. */
typedef struct {
    int column, hinge;
    double spread;
} term;

static int64_t usable_period(int64_t period, int64_t length)
{
    return period > 1 && length >= LEAST_CYCLES * period ? period : 1;
}

/* Sets a column's limits and hinges from its `count` values, and returns their spread. Beyond its
 * range an effect runs on for as far again, and then stays. */
static double describe_column(double *values, int64_t count, regressor_effect *own)
{
    double low = HUGE_VAL, high = -HUGE_VAL, mean = 0, variance = 0;
    for (int64_t i = 0; i < count; i++) {
        low = fmin(low, values[i]);
        high = fmax(high, values[i]);
        mean += values[i] / (double)count;
    }
    for (int64_t i = 0; i < count; i++)
        variance += (values[i] - mean) * (values[i] - mean) / (double)count;
    for (int k = 0; k < HINGES; k++)
        own->hinge[k] = hwc_select(values, count, (k + 1) * count / (HINGES + 1));
    own->low = low - (high - low);
    own->high = high + (high - low);
    return sqrt(variance);
}

/* A hinge at an end of the range, or at another hinge, would add nothing. */
static int bends_at(const regressor_effect *own, int k)
{
    const double third = (own->high - own->low) / 3, at = own->hinge[k];
    return at > own->low + 1.001 * third && at < own->high - 1.001 * third &&
           (!k || at > own->hinge[k - 1]);
}

/* Returns how many it stored. `values` is scratch space for a column. */
static int choose_terms(const series_effects *effects, const effects_problem *p, double *values,
                        term *terms)
{
    int count = 0;
    for (int j = 0; j < effects->columns; j++) {
        if (p->left_out[j]) continue;
        int64_t seen = 0;
        for (int64_t t = 0; t < p->length; t++)
            if (!isnan(p->z[t])) values[seen++] = p->regressors[t * effects->columns + j];
        const double spread = describe_column(values, seen, &effects->of_regressors[j]);
        if (!(spread > 0)) continue;
        terms[count++] = (term){j, SLOPE, spread};
        for (int k = 0; k < HINGES && effects->columns <= MOST_BENT_COLUMNS; k++)
            if (bends_at(&effects->of_regressors[j], k)) terms[count++] = (term){j, k, spread};
    }
    return count;
}

static double value_of(const series_effects *effects, term one, const double *x)
{
    const double *hinge = effects->of_regressors[one.column].hinge;
    if (one.hinge == SLOPE) return (x[one.column] - hinge[HINGES / 2]) / one.spread;
    return at_least(x[one.column] - hinge[one.hinge], 0) / one.spread;
}

static int regress_on(const series_effects *effects, const effects_problem *p, const term *terms,
                      int count, double *estimates, hwc_cancel cancel)
{
    double *rows = allocate((count + 1) * p->length + 2 * count);
    if (!rows) return HWC_NO_MEMORY;
    double *rank = rows + (count + 1) * p->length, *coefficients = rank + count, freedom = 0;
    for (int i = 0; i < count; i++) rank[i] = terms[i].hinge == SLOPE ? 1 : 2;
    for (int64_t t = 0; t < p->length; t++) {
        double *row = rows + t * (count + 1);
        for (int i = 0; i < count; i++)
            row[i] = value_of(effects, terms[i], p->regressors + t * effects->columns);
        row[count] = p->z[t];
    }
    const int64_t period = usable_period(p->period, p->length);
    const drifting_problem problem = {rows, rank, count, p->length, period, 0};
    const int outcome = hwc_regress_drifting(&problem, coefficients, &freedom, cancel);
    for (int i = 0; i < count && outcome == HWC_DONE; i++) {
        regressor_effect *own = &effects->of_regressors[terms[i].column];
        double *coefficient = terms[i].hinge == SLOPE ? &own->slope : &own->bend[terms[i].hinge];
        *coefficient = coefficients[i] / terms[i].spread;
    }
    *estimates += freedom * (double)p->recent / (double)p->length;
    free(rows);
    return outcome;
}

static int estimate_regressors(const series_effects *effects, const effects_problem *p,
                               double *estimates, hwc_cancel cancel)
{
    term *terms = calloc((size_t)effects->columns * (1 + HINGES), sizeof *terms);
    double *values = allocate(p->length);
    int outcome = terms && values ? HWC_DONE : HWC_NO_MEMORY;
    const int count = outcome == HWC_DONE ? choose_terms(effects, p, values, terms) : 0;
    if (count) outcome = regress_on(effects, p, terms, count, estimates, cancel);
    free(terms);
    free(values);
    return outcome;
}

static double mean_of_observed(const double *z, int64_t count)
{
    double sum = 0, seen = 0;
    for (int64_t i = 0; i < count; i++) {
        if (isnan(z[i])) continue;
        sum += z[i];
        seen++;
    }
    return seen ? sum / seen : NAN;
}

/* On daily means if the steps are shorter. */
static int estimate_year(const series_effects *effects, const effects_problem *p, double *estimates,
                         hwc_cancel cancel)
{
    const double year = effects->year;
    const int64_t day = larger((int64_t)(year / 365.25 + 0.5), 1), days = p->length / day;
    const double years = (double)(days * day) / year, days_a_year = year / (double)day;
    if (years < LEAST_YEARS) return HWC_DONE;
    const int harmonics = (int)fmin(HARMONICS, days_a_year / 2);
    const int width = 2 * harmonics + 1;
    double *rows = allocate(days * width), rank[2 * HARMONICS], freedom = 0;
    if (!rows) return HWC_NO_MEMORY;
    for (int64_t d = 0, t = p->length - days * day; d < days; d++, t += day) {
        const double midday = (double)(p->first + t) + 0.5 * (double)(day - 1);
        hwc_year_terms(midday / year, harmonics, rows + d * width);
        rows[d * width + width - 1] = mean_of_observed(p->z + t, day);
    }
    for (int j = 0; j < width - 1; j++) rank[j] = 1 + j / 2;
    const int64_t period = usable_period(p->period / day, days);
    const drifting_problem problem = {rows, rank, width - 1, days, period, YEAR_HURDLE};
    const int outcome = hwc_regress_drifting(&problem, effects->of_year, &freedom, cancel);
    *estimates += freedom * fmin(1, (double)p->recent / (double)(days * day));
    free(rows);
    return outcome;
}

int hwc_estimate_effects(const series_effects *effects, const effects_problem *p, double *estimates,
                         hwc_cancel cancel)
{
    if (effects->columns) {
        const int outcome = estimate_regressors(effects, p, estimates, cancel);
        if (outcome != HWC_DONE) return outcome;
        for (int64_t t = 0; t < p->length; t++)
            p->z[t] -= hwc_effect(effects, p->first + t, p->regressors + t * effects->columns);
    }
    return effects->year ? estimate_year(effects, p, estimates, cancel) : HWC_DONE;
}
