#include "effects/year.h"
#include "series/averages.h"
#include "series/drifting.h"
#include "simd/sums.h"

#define LEAD_IN_DAYS 14 /* A year does little within fewer days. */
#define OCTAVE_HURDLE 1.5
/* The hurdle is high because nobody said that a year matters, as they did of a regressor. */
#define YEAR_HURDLE 5

static double angle_at(double t, double steps)
{
    const double turns = t / steps;
    return 2 * PI * (turns - floor(turns));
}

/* Up to the last that has any weight. */
static int count_harmonics(year_effect year)
{
    int count = HARMONICS;
    while (count && !year.weights[2 * count - 2] && !year.weights[2 * count - 1]) count--;
    return count;
}

double hwc_year_at(year_effect year, int64_t t)
{
    const double angle = angle_at((double)t, year.steps);
    return sum_harmonics(year.weights, HARMONICS, cos(angle), sin(angle));
}

void hwc_remove_year(year_effect year, year_columns *known, int64_t first, int64_t count, double *z)
{
    if (!known) {
        for (int64_t i = 0; i < count; i++) z[i] -= hwc_year_at(year, first + i);
        return;
    }
    double *cosines = known->cosines + first, *sines = known->sines + first;
    for (int64_t i = 0; i < count; i++) {
        if (!isnan(cosines[i])) continue;
        const double angle = angle_at((double)(first + i), year.steps);
        cosines[i] = cos(angle);
        sines[i] = sin(angle);
    }
    hwc_kernels()->subtract_harmonics(year.weights, count_harmonics(year), cosines, sines, count,
                                      z);
}

void hwc_close_year_columns(year_columns *known)
{
    free(known->memory);
    free(known->cosines);
}

/* The shortest harmonic takes two weeks, so weekly means hold all that there is to know. Steps of a
 * week or more count as a week and as a day. */
typedef struct {
    int64_t day, week; /* in steps */
    int harmonics;
} year_scales;

static year_scales scales_of(double steps)
{
    const int64_t day = larger((int64_t)(steps / 365.25 + 0.5), 1);
    const int64_t week = day * larger((int64_t)(steps * 7 / 365.25 / (double)day + 0.5), 1);
    return (year_scales){day, week, (int)fmin(HARMONICS, steps / (double)week / 2)};
}

/* The means of each harmonic's cosine and sine over the weeks that end with the window. */
static void fill_in_rows(double steps, int64_t end, double *rows)
{
    const year_scales in = scales_of(steps);
    const int64_t width = drifting_width(2 * in.harmonics);
    double kept[HARMONICS];
    for (int k = 0; k < in.harmonics; k++) {
        const double half_step = PI * (k + 1) / steps;
        kept[k] = sin(half_step * (double)in.week) / ((double)in.week * sin(half_step));
    }
    fill(rows, 0, end / in.week * width);
    for (int64_t t = end % in.week; t < end; t += in.week, rows += width) {
        const double angle = angle_at((double)t + 0.5 * (double)(in.week - 1), steps);
        four_harmonics h = first_harmonics(cos(angle), sin(angle));
        for (int k = 0; k < in.harmonics; k++) {
            rows[2 * k] = kept[k] * h.cosine[k % 4];
            rows[2 * k + 1] = kept[k] * h.sine[k % 4];
            if (k % 4 == 3) next_harmonics(&h);
        }
    }
}

static int prepare_columns(year_columns *known, double steps, int64_t end)
{
    if (known->positions < end) {
        free(known->cosines);
        known->cosines = allocate(2 * end);
        if (!known->cosines) return HWC_NO_MEMORY;
        known->sines = known->cosines + end;
        known->positions = end;
        fill(known->cosines, NAN, end);
    }
    if (known->end == end) return HWC_DONE;
    const year_scales in = scales_of(steps);
    free(known->memory);
    known->memory = allocate(end / in.week * drifting_width(2 * in.harmonics) + ROW_PADDING);
    if (!known->memory) return HWC_NO_MEMORY;
    known->rows = aligned(known->memory);
    known->end = end;
    fill_in_rows(steps, end, known->rows);
    return HWC_DONE;
}

/* Stores the mean of each of so many blocks, and how many points it is of. */
static void average_blocks(const double *z, int64_t blocks, int64_t size, double *means,
                           double *counts)
{
    for (int64_t i = 0; i < blocks; i++)
        means[i] = hwc_mean_of_observed(z + i * size, size, counts + i);
}

/* Without their season, so that it does not matter which day a week lacks. */
static void remove_season(double *days, int64_t count, int64_t period)
{
    for (int64_t place = 0; place < smaller(period, count); place++) {
        double sum = 0, seen = 0;
        for (int64_t d = place; d < count; d += period) {
            if (isnan(days[d])) continue;
            sum += days[d];
            seen++;
        }
        const double mean = sum / greater(seen, 1);
        for (int64_t d = place; d < count; d += period) days[d] -= mean;
    }
}

/* `scratch` needs two values for each day. */
static void average_weeks(const year_problem *p, const double *z, double *means, double *scratch)
{
    const year_scales in = scales_of(p->steps);
    const int64_t weeks = p->on.length / in.week, days = weeks * in.week / in.day;
    double *daily = scratch, *counts = scratch + days;
    z += p->on.length % in.week;
    if (in.day > 1) average_blocks(z, days, in.day, daily, counts);
    else copy(daily, z, days);
    if (in.week > 1) remove_season(daily, days, larger(p->period / in.day, 1));
    average_blocks(daily, weeks, in.week / in.day, means, counts);
}

/* The first harmonic, the second, the next two, the next four and so on. */
static int octave_of(int harmonic)
{
    int octave = 0;
    while (1 << octave <= harmonic) octave++;
    return octave;
}

static int regress(const year_problem *p, targets weekly, double *rows, year_estimate *found,
                   hwc_cancel cancel)
{
    const year_scales in = scales_of(p->steps);
    const int count = 2 * in.harmonics;
    term terms[2 * HARMONICS];
    for (int j = 0; j < count; j++) terms[j] = (term){octave_of(j / 2), OCTAVE_HURDLE};
    const double days_a_block = 365.25 * (double)in.week / p->steps;
    const int64_t period = in.week > 1 ? 1 : p->period;
    const baseline against = {1, &period, larger((int64_t)(LEAD_IN_DAYS / days_a_block + 0.5), 1)};
    const drifting_problem problem = {rows,    terms,    count,       weekly,
                                      against, p->sales, YEAR_HURDLE, .are_distinct = 1};
    double coefficients[MOST_TARGETS * 2 * HARMONICS];
    const int outcome = hwc_regress_drifting(&problem, coefficients, found->estimates, cancel);
    for (int i = 0; i < weekly.count; i++) {
        copy(found->weights[i], coefficients + i * count, count);
        found->estimates[i] *= fmin(1, (double)p->recent / (double)p->on.length);
    }
    return outcome;
}

int hwc_estimate_year(const year_problem *p, year_columns *known, year_estimate *found,
                      hwc_cancel cancel)
{
    const year_scales in = scales_of(p->steps);
    const int64_t end = p->first + p->on.length, weeks = p->on.length / in.week;
    if (prepare_columns(known, p->steps, end)) return HWC_NO_MEMORY;
    double *weights = allocate((1 + p->on.count) * weeks + 2 * (p->on.length / in.day));
    if (!weights) return HWC_NO_MEMORY;
    double *means = weights + weeks, *scratch = means + p->on.count * weeks;
    targets weekly = {.count = p->on.count, .length = weeks, .weights = weights};
    fill(weights, 1, weeks);
    for (int i = 0; i < weekly.count; i++) {
        average_weeks(p, p->on.z[i], means + i * weeks, scratch);
        weekly.z[i] = means + i * weeks;
    }
    double *rows = known->rows + (end / in.week - weeks) * drifting_width(2 * in.harmonics);
    const int outcome = regress(p, weekly, rows, found, cancel);
    free(weights);
    return outcome;
}
