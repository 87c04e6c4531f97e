/* A point stands out if its error, or the errors' short average, passes the peak of the recent past
 * by a margin; or if the value itself leaves its recent range. */
#include "released/watch2.h"

#define MARGIN 1.2
#define PEAK_KEPT 0.999 /* The peak keeps this share at each point. */
#define LEAST_PEAK 4    /* This counts standard deviations. */
/* Peaks are learnt once a block, or a ramp would raise them as it went; and only so much at a time,
 * so that the next incident of the same size still stands out. */
#define BLOCK_POINTS 50
#define PEAK_GROWTH 2
#define RANGE_MARGIN 0.2 /* This is a share of the range. */
#define RANGE_KEPT 0.99986
/* A value beyond the range has to miss by more standard deviations than this. */
#define RANGE_ERROR 3
#define CALM_POINTS 50   /* So many calm points end an incident. */
#define NOISE_MEMORY 200 /* The noise is remembered for so many points. */
#define ROUNDING 1e-9    /* This share of a value is taken for rounding. */

/* The weight of the newest error in each average, and the average's deviation in white noise. */
static const double rates[FORMAT2_SCALES] = {1, 1.0 / 12};
static const double spreads[FORMAT2_SCALES] = {1, 0.20851441405707477};

static double peak_of(const format2_watch *w, int scale, double usual)
{
    return greater(w->peaks[scale], LEAST_PEAK * spreads[scale] * usual);
}

/* Each of these two learns from a point, and returns how far it stands out; 1 is the threshold. */
static double follow_errors(format2_watch *w, double error, double usual)
{
    const int ends_block = w->block >= BLOCK_POINTS;
    double standing = 0;
    for (int k = 0; k < FORMAT2_SCALES; k++) {
        w->averages[k] += rates[k] * (error - w->averages[k]);
        const double size = fabs(w->averages[k]), peak = peak_of(w, k, usual);
        standing = greater(standing, size / (MARGIN * peak));
        w->recent[k] = greater(w->recent[k], size);
        w->peaks[k] *= PEAK_KEPT;
        if (!ends_block) continue;
        w->peaks[k] = greater(w->peaks[k], lesser(w->recent[k], PEAK_GROWTH * peak));
        w->recent[k] = 0;
    }
    w->block = ends_block ? 0 : w->block + 1;
    return standing;
}

static double follow_range(format2_watch *w, double y, double error, double usual)
{
    const double range = w->highest - w->lowest;
    const double beyond = greater(y - w->highest, w->lowest - y);
    const double shrinking = range > 0 ? 0.5 * (1 - RANGE_KEPT) * range : 0;
    w->highest = greater(w->highest - shrinking, y);
    w->lowest = lesser(w->lowest + shrinking, y);
    if (!(range > 0 && beyond > 0)) return 0;
    return lesser(beyond / (RANGE_MARGIN * range), fabs(error) / (RANGE_ERROR * usual));
}

static void follow_noise(format2_watch *w, double y, double error, double share)
{
    /* Errors of mere rounding say nothing of how large the next may be. */
    const int clips = w->noise > ROUNDING * ROUNDING * (y * y + error * error);
    const double most = clips ? LEAST_PEAK * LEAST_PEAK * w->noise : HUGE_VAL;
    w->noise += (lesser(error * error, most) - w->noise) * share;
}

void hwc_watch_as_in_format2(format2_watch *w, double y, double centre, double sensitivity,
                             hwc_news *news)
{
    const double error = y - centre;
    if (!isfinite(error)) return;
    const double rounding = ROUNDING * (fabs(y) + fabs(error)) + 1 / HWC_MAX_MAGNITUDE;
    const double deviation = greater(sqrt(w->noise), rounding);
    const double share = 1 / lesser(++w->watched, NOISE_MEMORY);
    const double usual = deviation * (1 + 4 * share);
    const double reach = MARGIN * peak_of(w, 0, usual) / sensitivity;
    const double by_errors = follow_errors(w, error, usual);
    const double standing = greater(by_errors, follow_range(w, y, error, usual));
    follow_noise(w, y, error, share);
    const int alarms = sensitivity * standing > 1 && w->calm >= CALM_POINTS;
    /* However sensitive the alarm, an incident lasts only while points stand out by the usual
     * measure. */
    w->calm = alarms || lesser(sensitivity, 1) * standing > 1 ? 0 : w->calm + 1;
    news->score = error / deviation;
    if (!alarms) return;
    w->block = 0;
    news->alarm = error > 0 ? HWC_SPIKE : HWC_DROP;
    news->value = y;
    news->expected = centre;
    news->lower = centre - reach;
    news->upper = centre + reach;
}
