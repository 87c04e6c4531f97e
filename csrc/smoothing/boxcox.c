#include "smoothing/boxcox.h"

/* A block of the series is held as these two values. */
enum { LOG_MEAN, LOG_SPREAD, BLOCK_FIELDS };

/* The squared coefficient of variation of spread / mean^(1 - lambda) over the blocks. */
static double unevenness(const double *blocks, int64_t count, double lambda)
{
    double sum = 0, squares = 0;
    for (int64_t i = 0; i < count; i++) {
        const double *block = blocks + BLOCK_FIELDS * i;
        const double log_spread = block[LOG_SPREAD] - blocks[LOG_SPREAD];
        const double log_mean = block[LOG_MEAN] - blocks[LOG_MEAN];
        const double ratio = exp(log_spread - (1 - lambda) * log_mean);
        sum += ratio;
        squares += ratio * ratio;
    }
    return squares * (double)count / (sum * sum) - 1;
}

double hwc_guerrero(const double *y, int64_t length, int64_t period, double *scratch)
{
    const int64_t width = larger(period, 2);
    int64_t count = 0;
    for (int64_t start = length % width; start < length; start += width) {
        double seen = 0, mean = 0, squares = 0;
        for (int64_t t = start; t < start + width; t++) {
            if (isnan(y[t])) continue;
            const double deviation = y[t] - mean;
            mean += deviation / ++seen;
            squares += deviation * (y[t] - mean);
        }
        if (!(mean > 0 && squares > 0)) continue;
        double *block = scratch + BLOCK_FIELDS * count;
        block[LOG_MEAN] = log(mean);
        block[LOG_SPREAD] = 0.5 * log(squares / (seen - 1));
        count++;
    }
    if (count < 2) return 1;

    const double golden = 0.6180339887498949;
    double low = 0, high = 1;
    for (int round = 0; round < 20; round++) {
        const double left = high - golden * (high - low), right = low + golden * (high - low);
        if (unevenness(scratch, count, left) < unevenness(scratch, count, right) - 1e-14)
            high = right;
        else low = left;
    }
    return low == 0 ? 0 : high == 1 ? 1 : 0.5 * (low + high);
}
