#include "series/medians.h"
#include "series/order.h"

/* This turns a median of sizes into the deviation of normal noise. */
#define DEVIATION_PER_MEDIAN 1.4826
#define LEAST_BLOCK 7 /* A median of so many points outlasts a burst of three. */

/* Outliers make fewer large changes than the rest of this share, and mostly equal values more. */
#define CAPPED_SHARE 0.7

/* Stores the sizes of the changes, less those a `lag` before, and returns how many there are. */
static int64_t list_changes(const double *y, int64_t length, int64_t lag, double *sizes,
                            double *sum)
{
    int64_t count = 0;
    *sum = 0;
    for (int64_t t = lag, last = -1; t < length; t++) {
        if (isnan(y[t] - y[t - lag])) continue;
        if (last >= 0) {
            sizes[count] = fabs(y[t] - y[last] - (lag ? y[t - lag] - y[last - lag] : 0));
            *sum += sizes[count++];
        }
        last = t;
    }
    return count;
}

static double capped_mean(double *sizes, int64_t count)
{
    const double cap = hwc_select(sizes, count, (int64_t)(CAPPED_SHARE * (double)count));
    double sum = 0;
    for (int64_t i = 0; i < count; i++) sum += lesser(sizes[i], cap);
    return sum / (double)count;
}

double hwc_robust_noise(const double *y, int64_t length, int64_t period, int ties, double *scratch)
{
    const int64_t lag = period > 1 && length >= 2 * period ? period : 0;
    double sum;
    const int64_t count = list_changes(y, length, lag, scratch, &sum);
    if (lag && !count) return hwc_robust_noise(y, length, 1, ties, scratch);
    if (!(sum > 0)) return 0;
    /* These lie between the factors for white noise and for a random walk. */
    const double per_noise = lag ? 1.7 : 1.2;
    const double usual = DEVIATION_PER_MEDIAN * hwc_select(scratch, count, count / 2);
    if (ties == NEAR_TIES) return greater(usual, capped_mean(scratch, count)) / per_noise;
    if (usual > 0) return usual / per_noise;
    const double noise = sum / (double)count / per_noise;
    /* Where cycles mostly repeat exactly, that is a mean, which one outlier can make. */
    const double unseasoned = lag ? hwc_robust_noise(y, length, 1, ties, scratch) : 0;
    return unseasoned > 0 ? fmin(noise, unseasoned) : noise;
}

/* Of y - less, from `first` to `end` in strides; NaN if none is known. Of two middle values it
 * takes the one nearer zero, so that what happened in one cycle of two is no season. */
static double median_of(const double *y, const double *less, int64_t first, int64_t end,
                        int64_t stride, double *scratch)
{
    int64_t count = 0;
    for (int64_t t = first; t < end; t += stride) {
        scratch[count] = y[t] - less[t];
        if (!isnan(scratch[count])) count++;
    }
    if (!count) return NAN;
    const two_values middle = hwc_select_two(scratch, count, (count - 1) / 2, count / 2);
    return lesser(greater(0, middle.first), middle.second);
}

/* Straight lines through the medians of blocks of y - season, continued at the ends. */
static void follow_blocks(const double *y, const double *season, int64_t length, int64_t block,
                          double *level, double *scratch)
{
    const int64_t blocks = larger(length / block, 1);
    double middle = 0, value = NAN, slope = 0;
    int64_t t = 0;
    for (int64_t b = 0; b < blocks; b++) {
        const int64_t first = b * length / blocks, end = (b + 1) * length / blocks;
        const double next = median_of(y, season, first, end, 1, scratch);
        const double at = 0.5 * (double)(first + end - 1);
        if (isnan(next)) continue;
        if (!isnan(value)) {
            slope = (next - value) / (at - middle);
            for (; (double)t <= at; t++) level[t] = next + slope * ((double)t - at);
        }
        middle = at;
        value = next;
    }
    for (; t < length; t++) level[t] = value + slope * ((double)t - middle);
}

void hwc_median_season(const double *y, int64_t length, int64_t period, double *season,
                       double *scratch)
{
    double *level = scratch + length;
    fill(season, 0, length);
    if (period < 2 || length < 2 * period) return;
    const int64_t block = (LEAST_BLOCK + period - 1) / period * period;
    follow_blocks(y, season, length, block, level, scratch);
    for (int64_t phase = 0; phase < period; phase++) {
        const double factor = median_of(y, level, phase, length, period, scratch);
        for (int64_t t = phase; t < length; t += period) season[t] = isnan(factor) ? 0 : factor;
    }
}

double hwc_trim_outliers(double *y, int64_t length, int64_t period, int ties, double *scratch)
{
    double *level = scratch + length, *season = level + length;
    hwc_median_season(y, length, period, season, scratch);
    follow_blocks(y, season, length, LEAST_BLOCK, level, scratch);
    int64_t count = 0;
    for (int64_t t = 0; t < length; t++) {
        level[t] += season[t];
        scratch[count] = fabs(y[t] - level[t]);
        if (!isnan(scratch[count])) count++;
    }
    const double spread = count ? DEVIATION_PER_MEDIAN * hwc_select(scratch, count, count / 2) : 0;
    const double noise = hwc_robust_noise(y, length, period, ties, scratch);
    const double reach = HWC_TRIM * fmax(spread, noise);
    for (int64_t t = 0; t < length; t++) y[t] = clamp(y[t], level[t] - reach, level[t] + reach);
    return noise;
}
