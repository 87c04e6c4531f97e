#include "reading/departures.h"
#include "series/medians.h"
#include "series/order.h"

#define USUAL_SIZE 1.2815515655446004 /* That share of normal errors stays within this. */

/* The least and the greatest of the first four cannot be the median. */
static double median_of_five(const double *x)
{
    const double a = greater(lesser(x[0], x[1]), lesser(x[2], x[3]));
    const double b = lesser(greater(x[0], x[1]), greater(x[2], x[3]));
    return greater(lesser(a, b), lesser(greater(a, b), x[4]));
}

static void run_medians(const double *x, int64_t count, double *medians)
{
    for (int64_t i = 0; i + SIDE <= count; i++) medians[i] = median_of_five(x + i);
}

static void repeat_median(const double *x, int64_t count, double *medians)
{
    copy(medians, x, count);
    fill(medians, hwc_select(medians, count, count / 2), count);
}

/* Where most sizes are mere rounding, the mean of all but the largest stands in. */
static double deviation_of(double *sizes, int64_t count, double rounding)
{
    const double usual = hwc_select(sizes, count, (int64_t)(USUAL_SHARE * (double)(count - 1)));
    if (usual > rounding) return usual / USUAL_SIZE;
    double others = 0, largest = 0;
    for (int64_t i = 0; i < count; i++) {
        others += lesser(largest, sizes[i]);
        largest = greater(largest, sizes[i]);
    }
    return fmax(others / (double)(count - 1), rounding);
}

/* Returns the drift per point. */
static double remove_drift(double *x, int64_t count, double *scratch)
{
    for (int64_t i = SIDE; i < count; i++) scratch[i - SIDE] = x[i] - x[i - SIDE];
    const double drift = hwc_select(scratch, count - SIDE, (count - SIDE) / 2) / SIDE;
    for (int64_t i = 0; i < count; i++) x[i] -= drift * (double)i;
    return drift;
}

/* Near an end, the first or the last points stand in for a side that is cut short. */
static double level_from(const double *medians, int64_t count, int64_t i)
{
    return medians[larger(smaller(i, count - SIDE), 0)];
}

departures hwc_departures_in(double *memory, int64_t length)
{
    return (departures){.spike = memory,
                        .step = memory + length,
                        .jump = memory + 2 * length,
                        .rise = memory + 3 * length,
                        .level = memory + 4 * length,
                        .drift = memory + 5 * length};
}

void hwc_measure_departures(const double *z, int64_t length, int64_t period, double resolution,
                            departures *found, double *scratch)
{
    double *season = scratch, *x = season + length, *medians = x + length;
    double *spike_sizes = medians + length, *step_sizes = spike_sizes + length;
    fill(found->spike, 0, length);
    fill(found->step, 0, length);
    hwc_median_season(z, length, period, season, x);
    int64_t count = 0;
    double rounding = 1 / HWC_MAX_MAGNITUDE;
    for (int64_t t = 0; t < length; t++) {
        if (isnan(z[t])) continue;
        x[count++] = z[t] - season[t];
        rounding = greater(rounding, 1e-13 * fabs(z[t]));
    }
    found->count = count < SIDE ? 0 : count;
    if (!found->count) return;

    /* Points that are too few for two sides have one level, and no drift. */
    const int has_sides = count >= 2 * SIDE;
    const double drift = has_sides ? remove_drift(x, count, medians) : 0;
    if (has_sides) run_medians(x, count, medians);
    else repeat_median(x, count, medians);
    const int64_t first = has_sides ? SIDE : 0, judged = count - first;
    for (int64_t i = first; i < count; i++) {
        spike_sizes[i - first] = fabs(x[i] - medians[i - first]);
        step_sizes[i - first] = fabs(level_from(medians, count, i) - medians[i - first]);
    }
    const double spike_deviation = fmax(deviation_of(spike_sizes, judged, rounding), resolution);
    found->deviation = spike_deviation;
    /* No level is known better than a mean, though few cycles make the medians seem so. */
    const double step_deviation =
        fmax(deviation_of(step_sizes, judged, rounding), spike_deviation / sqrt(SIDE));

    for (int64_t t = 0, i = 0; t < length; t++) {
        if (isnan(z[t])) continue;
        const double before = level_from(medians, count, i - SIDE);
        const double after = level_from(medians, count, i + 1);
        const double nearest = clamp(x[i], lesser(before, after), greater(before, after));
        found->spike[t] = (x[i] - nearest) / spike_deviation;
        found->level[t] = level_from(medians, count, i);
        found->rise[t] = found->level[t] - before;
        found->step[t] = found->rise[t] / step_deviation;
        found->jump[t] = i ? x[i] - x[i - 1] : 0;
        found->drift[t] = drift * (double)i;
        i++;
    }
}

/* A side lies about SIDE steps away, so each further SIDE steps allow as much again. */
static double allowance(double missed) { return 1 + missed / SIDE; }

void hwc_discount_gaps(const double *z, int64_t length, departures *found, double *scratch)
{
    if (!has_gap(z, 0, length)) return;
    double *missed_before = scratch, missed = 0;
    int64_t count = 0;
    for (int64_t t = 0; t < length; t++) {
        missed += is_gap(z[t]);
        if (!isnan(z[t])) missed_before[count++] = missed;
    }
    /* Near an end the sides are the first or the last points, and may lie around the point. */
    const int64_t last_side = larger(count - SIDE, 0);
    for (int64_t t = 0, i = 0; t < length; t++) {
        if (isnan(z[t])) continue;
        const int64_t earlier = larger(i - SIDE, 0), later = smaller(i + 1, last_side);
        const int64_t earlier_end = larger(smaller(earlier + SIDE, count) - 1, i);
        const int64_t later_end = smaller(later + SIDE, count) - 1;
        const double to_earlier = missed_before[earlier_end] - missed_before[earlier];
        const double to_later = missed_before[later_end] - missed_before[smaller(later, i)];
        found->spike[t] /= allowance(lesser(to_earlier, to_later));
        found->step[t] /= allowance(missed_before[later_end] - missed_before[earlier]);
        i++;
    }
}
