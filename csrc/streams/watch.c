/* A point stands out if its error, or the errors' short average, passes the peak of the recent past
 * by a margin; or if the value itself leaves its recent range. Peaks, unlike a standard deviation,
 * learn how spiky a series is. The numbers were chosen on the AWS, traffic and advertising metrics
 * of the Numenta Anomaly Benchmark. */
#include "streams/watch.h"

#define MARGIN 1.2
#define PEAK_KEPT 0.999 /* at each point */
#define LEAST_PEAK 4    /* in standard deviations */
/* Peaks are learnt once a block, or a ramp would raise them as it went; and only so much at a time,
 * so that the next incident of the same size still stands out. */
#define BLOCK_POINTS 50
#define PEAK_GROWTH 2
#define RANGE_MARGIN 0.2 /* of the range */
#define RANGE_KEPT 0.99986
#define RANGE_ERROR 3    /* in standard deviations: a value beyond the range misses by more */
#define CALM_POINTS 50   /* that end an incident */
#define NOISE_MEMORY 200 /* points */
#define ROUNDING 1e-9    /* of a value */

/* The weight of the newest error in each average, and the average's deviation in white noise. */
static const double rates[HWC_WATCH_SCALES] = {1, 1.0 / 12};
static const double spreads[HWC_WATCH_SCALES] = {1, 0.20851441405707477};

static inline double most(double a, double b) { return a > b ? a : b; }
static inline double least(double a, double b) { return a < b ? a : b; }

/* Learns from a point, and counts the sensitivities at which it stands out: 1 for the given one,
 * and 2 for the usual one too, or for the given one if that is lower. Errors that a model was
 * fitted to are taken as they are, with a sensitivity of 0. */
static inline int learn(double *w, double y, double error, double deviation, double sensitivity)
{
    const double count = ++w[HWC_WATCHED];
    const double share = count < NOISE_MEMORY ? 1 / count : 1.0 / NOISE_MEMORY,
                 usual = deviation * (1 + 4 * share);
    const double lesser = least(sensitivity, 1);
    const int is_live = sensitivity > 0;
    int at_given = 0, at_lesser = 0;
    for (int k = 0; k < HWC_WATCH_SCALES; k++) {
        const double size = fabs(w[HWC_AVERAGES + k] += rates[k] * (error - w[HWC_AVERAGES + k]));
        const double peak = most(w[HWC_PEAKS + k], LEAST_PEAK * spreads[k] * usual);
        at_given |= sensitivity * size > MARGIN * peak, at_lesser |= lesser * size > MARGIN * peak;
        w[HWC_RECENT + k] = most(w[HWC_RECENT + k], size);
        w[HWC_PEAKS + k] *= PEAK_KEPT;
        if (is_live && w[HWC_BLOCK] < BLOCK_POINTS) continue;
        const double learnt = is_live ? least(w[HWC_RECENT + k], PEAK_GROWTH * peak) : size;
        w[HWC_PEAKS + k] = most(w[HWC_PEAKS + k], learnt), w[HWC_RECENT + k] = 0;
    }
    w[HWC_BLOCK] = is_live && w[HWC_BLOCK] < BLOCK_POINTS ? w[HWC_BLOCK] + 1 : 0;
    const double range = w[HWC_HIGHEST] - w[HWC_LOWEST],
                 beyond = most(y - w[HWC_HIGHEST], w[HWC_LOWEST] - y);
    if (range > 0 && beyond > 0) {
        const double standing =
            least(beyond / (RANGE_MARGIN * range), fabs(error) / (RANGE_ERROR * usual));
        at_given |= sensitivity * standing > 1, at_lesser |= lesser * standing > 1;
    }
    const double shrinking = range > 0 ? 0.5 * (1 - RANGE_KEPT) * range : 0;
    w[HWC_HIGHEST] = most(w[HWC_HIGHEST] - shrinking, y);
    w[HWC_LOWEST] = least(w[HWC_LOWEST] + shrinking, y);

    /* Errors of mere rounding say nothing of how large the next may be. */
    const int clips = is_live && w[HWC_NOISE] > ROUNDING * ROUNDING * (y * y + error * error);
    const double square =
        clips ? least(error * error, LEAST_PEAK * LEAST_PEAK * w[HWC_NOISE]) : error * error;
    w[HWC_NOISE] += (square - w[HWC_NOISE]) * share;
    return at_given + at_lesser;
}

static inline double deviation_of(const double *w, double y, double error)
{
    return most(sqrt(w[HWC_NOISE]), ROUNDING * (fabs(y) + fabs(error)) + 1 / HWC_MAX_MAGNITUDE);
}

void hwc_open_watch(double *watch, double variance, const double *y, const double *errors,
                    int64_t length)
{
    fill(watch, 0, HWC_WATCH);
    watch[HWC_HIGHEST] = -HUGE_VAL, watch[HWC_LOWEST] = HUGE_VAL;
    watch[HWC_CALM] = CALM_POINTS;
    if (isfinite(variance)) watch[HWC_NOISE] = variance, watch[HWC_WATCHED] = CALM_POINTS;
    for (int64_t t = 0; t < length; t++)
        if (isfinite(errors[t]))
            learn(watch, y[t], errors[t], deviation_of(watch, y[t], errors[t]), 0);
}

double hwc_watch(double *watch, double y, double error, double sensitivity)
{
    const double deviation = deviation_of(watch, y, error);
    const int standing = learn(watch, y, error, deviation, sensitivity);
    const int alarm = standing && watch[HWC_CALM] >= CALM_POINTS;
    /* However sensitive the alarm, an incident lasts only while points stand out by the usual
     * measure. */
    watch[HWC_CALM] = alarm || standing == 2 ? 0 : watch[HWC_CALM] + 1;
    if (alarm) watch[HWC_BLOCK] = 0;
    watch[HWC_ALARM] = alarm;
    return error / deviation;
}
