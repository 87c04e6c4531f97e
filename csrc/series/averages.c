#include "series/averages.h"

void hwc_bridge_gaps(const double *y, int64_t length, double *bridged)
{
    int64_t last = -1;
    for (int64_t t = 0; t < length; t++) {
        if (isnan(y[t])) continue;
        for (int64_t i = last + 1; i < t; i++)
            bridged[i] = last < 0
                             ? y[t]
                             : y[last] + (y[t] - y[last]) * (double)(i - last) / (double)(t - last);
        bridged[t] = y[t];
        last = t;
    }
    for (int64_t i = last + 1; i < length; i++) bridged[i] = last < 0 ? NAN : y[last];
}

double hwc_mean_of_observed(const double *y, int64_t length, double *count)
{
    double sum = quick_sum(y, length);
    *count = (double)length;
    if (!isnan(sum)) return sum / *count;
    sum = 0;
    for (int64_t t = 0; t < length; t++) {
        if (isnan(y[t])) --*count;
        else sum += y[t];
    }
    return *count ? sum / *count : NAN;
}

void hwc_moving_average(const double *y, int64_t length, int64_t period, double *average)
{
    const int64_t half = period / 2;
    const double ends = period % 2 ? 0 : 0.5, share = 1 / (double)period;
    for (int64_t t = 0; t < smaller(half, length); t++) {
        average[t] = NAN;
        average[length - 1 - t] = NAN;
    }
    if (length <= 2 * half) return;
    double sum = 0;
    for (int64_t t = 0; t < 2 * half; t++) sum += y[t];
    for (int64_t t = half; t < length - half; t++) {
        average[t] = (sum + y[t + half] - ends * (y[t - half] + y[t + half])) * share;
        sum += y[t + half] - y[t - half];
    }
}

line hwc_fit_line(const double *y, int64_t length, int64_t most)
{
    double seen = 0, time = 0, times = 0, values = 0, cross = 0, squares = 0;
    int64_t first = 0;
    while (first < length && isnan(y[first])) first++;
    if (first == length) return (line){NAN, 0, NAN};
    const double origin = y[first];
    int64_t t = first;
    /* While there is no gap, two points at a time, and the sums of the times in closed form. */
    for (; t + 1 < length && most > 1 && !isnan(y[t] + y[t + 1]); t += 2, time += 2, most -= 2) {
        const double later = y[t + 1] - origin, both = (y[t] - origin) + later;
        values += both;
        cross += time * both + later;
    }
    seen = time;
    times = time * (time - 1) / 2;
    squares = times * (2 * time - 1) / 3;
    for (; t < length && most; t++, time++) {
        if (isnan(y[t])) continue;
        seen++;
        most--;
        times += time;
        values += y[t] - origin;
        cross += time * (y[t] - origin);
        squares += time * time;
    }
    const double slope =
        seen > 1 ? (seen * cross - times * values) / (seen * squares - times * times) : 0;
    const double mean = origin + values / seen;
    return (line){mean - slope * (times / seen + (double)(first + 1)), slope, mean};
}
