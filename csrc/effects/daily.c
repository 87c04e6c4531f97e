#include "effects/daily.h"
#include "series/averages.h"

#define WHOLE_SHARE 0.75 /* A day is whole with this share of the points of the fullest day. */

/* Beyond so many mean sizes, a departure does not move the days around it. */
#define CLIPPED_AT 2

enum { DAYS_A_SIDE = 7, LEVEL_ROUNDS = 2 };

void hwc_daily_means(const day_index *by_day, int64_t first, const double *z, double *means,
                     double *scratch)
{
    if (by_day->days == by_day->length) {
        fill(means, NAN, first);
        copy(means + first, z, by_day->length - first);
        return;
    }
    double *counts = scratch, fullest = 1;
    for (int d = 0; d < by_day->days; d++) {
        const int64_t from = larger(by_day->first_position[d], first);
        const int64_t length = larger(by_day->first_position[d + 1] - from, 0);
        means[d] = hwc_mean_of_observed(z + from - first, length, counts + d);
        fullest = greater(fullest, counts[d]);
    }
    for (int d = 0; d < by_day->days; d++)
        if (counts[d] < WHOLE_SHARE * fullest) means[d] = NAN;
}

/* Replaces each value by the sum of those around it. They have a margin on both sides. */
static void sum_around(double *values, int64_t days)
{
    double *sums = values - DAYS_A_SIDE - 1, sum = 0;
    fill(sums, 0, DAYS_A_SIDE + 1);
    fill(values + days, 0, DAYS_A_SIDE);
    for (int64_t d = 0; d < days + DAYS_A_SIDE; d++) {
        sum += values[d];
        values[d] = sum;
    }
    for (int64_t d = 0; d < days; d++) sums[d] = values[d + DAYS_A_SIDE] - sums[d];
    memmove(values, sums, (size_t)days * sizeof *values);
}

/* Takes a running mean of the clipped departures out of them. */
static void remove_level(double *departures, int64_t days, double seen, const double *counts,
                         double *sums)
{
    for (int64_t d = 0; d < days; d++) sums[d] = greater(fabs(departures[d]), 0);
    const double limit = CLIPPED_AT * quick_sum(sums, days) / greater(seen, 1);
    for (int64_t d = 0; d < days; d++) sums[d] = copysign(lesser(sums[d], limit), departures[d]);
    sum_around(sums, days);
    for (int64_t d = 0; d < days; d++) departures[d] -= sums[d] / counts[d];
}

void hwc_daily_departures(double *means, int64_t days, int64_t period, double *departures,
                          double *scratch)
{
    double *counts = scratch, *sums = scratch + days + DAILY_MARGIN;
    fill(means - DAILY_MARGIN, NAN, DAILY_MARGIN);
    fill(means + days, NAN, DAILY_MARGIN);
    hwc_kernels()->medians_around(means, days, period, departures);
    for (int64_t d = 0; d < days; d++) {
        departures[d] = means[d] - (isnan(departures[d]) ? means[d] : departures[d]);
        counts[d] = !isnan(means[d]);
    }
    const double seen = quick_sum(counts, days);
    sum_around(counts, days);
    for (int round = 0; round < LEVEL_ROUNDS; round++)
        remove_level(departures, days, seen, counts, sums);
}
