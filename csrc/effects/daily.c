#include "effects/daily.h"

#define WHOLE_SHARE 0.75 /* of the points of the fullest day */

#define CLIPPED_AT 2 /* mean sizes, beyond which a departure does not move the days around it */

enum { WEEKS_A_SIDE = 3, DAYS_A_SIDE = 7, LEVEL_ROUNDS = 2 };

int64_t hwc_daily_means(series_dates dates, int64_t first, const double *z, int64_t count,
                        double *means, double *scratch)
{
    double *seen = scratch, fullest = 1;
    int64_t days = 0;
    for (int64_t i = 0; i < count; days++) {
        const int64_t end = smaller(hwc_next_day(dates, first + i) - first, count);
        means[days] = 0;
        seen[days] = 0;
        for (; i < end; i++) {
            if (isnan(z[i])) continue;
            means[days] += z[i];
            seen[days]++;
        }
        fullest = at_least(fullest, seen[days]);
    }
    for (int64_t d = 0; d < days; d++)
        means[d] = seen[d] >= WHOLE_SHARE * fullest ? means[d] / seen[d] : NAN;
    return days;
}

static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

static void order(double *x, int i, int j)
{
    const double low = lesser(x[i], x[j]);
    x[j] = greater(x[i], x[j]);
    x[i] = low;
}

/* Of the same weekday in the weeks around, or the day itself if they are all gaps. */
static double median_of_weeks(const double *means, int64_t days, int64_t period, int64_t d)
{
    double x[2 * WEEKS_A_SIDE];
    int count = 0;
    for (int i = 0; i < 2 * WEEKS_A_SIDE; i++) {
        const int64_t at = d + (i - WEEKS_A_SIDE + (i >= WEEKS_A_SIDE)) * period;
        const int is_seen = at >= 0 && at < days && !isnan(means[at]);
        x[i] = is_seen ? means[at] : HUGE_VAL;
        count += is_seen;
    }
    /* An odd-even sort has no branch to mispredict. */
    for (int round = 0; round < WEEKS_A_SIDE; round++) {
        for (int i = 0; i + 1 < 2 * WEEKS_A_SIDE; i += 2) order(x, i, i + 1);
        for (int i = 1; i + 1 < 2 * WEEKS_A_SIDE; i += 2) order(x, i, i + 1);
    }
    return count ? (x[count / 2] + x[(count - 1) / 2]) / 2 : means[d];
}

/* Takes a running mean of the clipped departures out of them. */
static void remove_level(double *departures, int64_t days, double *scratch)
{
    double *sums = scratch, *counts = scratch + days, size = 0, seen = 0, sum = 0;
    for (int64_t d = 0; d < days; d++) {
        size += isnan(departures[d]) ? 0 : fabs(departures[d]);
        seen += !isnan(departures[d]);
        counts[d] = seen;
    }
    const double limit = CLIPPED_AT * size / fmax(seen, 1);
    for (int64_t d = 0; d < days; d++) {
        sum += isnan(departures[d]) ? 0 : lesser(greater(departures[d], -limit), limit);
        sums[d] = sum;
    }
    for (int64_t d = 0; d < days; d++) {
        const int64_t before = d - DAYS_A_SIDE - 1, last = smaller(d + DAYS_A_SIDE, days - 1);
        const double total = sums[last] - (before < 0 ? 0 : sums[before]);
        const double count = counts[last] - (before < 0 ? 0 : counts[before]);
        departures[d] -= total / greater(count, 1);
    }
}

void hwc_daily_departures(const double *means, int64_t days, int64_t period, double *departures,
                          double *scratch)
{
    for (int64_t d = 0; d < days; d++)
        departures[d] = means[d] - median_of_weeks(means, days, period, d);
    for (int round = 0; round < LEVEL_ROUNDS; round++) remove_level(departures, days, scratch);
}
