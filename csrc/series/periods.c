/* Finds the seasonal period of a series that has no dates. */
#include "series/averages.h"
#include "series/order.h"

#define MAX_DETECTED 400
#define WINDOW 4000 /* Only so many of the latest points are looked at. */
/* Values may lie beyond the outer deciles by so many times the distance between them. */
#define REACH 5

typedef struct {
    double *y, *bridged, *departure, *means;
    int64_t length;
    double rounding; /* a sum of squares below this is noise of the arithmetic */
} detector;

/* How strongly the series, less its moving average over the period, depends on the phase: an F
 * statistic, discounted for autocorrelation and turned into a normal deviate by the cube root of
 * Wilson and Hilferty. A season of period `known` is already out; bridged gaps leave a trace of it,
 * which does not count. Leaves each phase's mean. */
static double evidence(const detector *d, int64_t period, int64_t known)
{
    double *departure = d->departure, between = 0, count = 0;
    hwc_moving_average(d->bridged, d->length, period, departure);
    for (int64_t known_phase = 0; known_phase < known; known_phase++) {
        double total = 0, points = 0;
        for (int64_t phase = known_phase; phase < period; phase += known) {
            double sum = 0, seen = 0;
            for (int64_t t = phase; t < d->length; t += period) {
                departure[t] = d->y[t] - departure[t];
                if (isnan(departure[t])) continue;
                sum += departure[t];
                seen++;
            }
            const double mean = seen ? sum / seen : 0;
            d->means[phase] = mean;
            for (int64_t t = phase; t < d->length; t += period)
                departure[t] = isnan(departure[t]) ? 0 : departure[t] - mean;
            between += sum * mean;
            total += sum;
            points += seen;
        }
        if (points) between -= total * total / points;
        count += points;
    }
    const double top = (double)(period - known), bottom = count - (double)period;
    if (bottom < 2 || !(between > d->rounding)) return 0;
    const double within = dot(departure, departure, d->length) + 1e-12 * between;
    const double echo = fmax(0, dot(departure, departure + 1, d->length - 1) / within);
    /* Slow noise inflates only the frequencies that it reaches: the long periods. */
    const double turn = cos(2 * PI / (double)period);
    const double inflation = fmax(1, (1 - echo * echo) / (1 + echo * echo - 2 * echo * turn));
    /* The moving average takes a share of the noise, but none at the seasonal frequencies. */
    const double m = (double)period, left = 1 - (period % 2 ? 1 : 1 + 0.5 / m) / m;
    const double root = cbrt((between / top) / (inflation * within / (left * bottom)));
    const double a = 2 / (9 * top), b = 2 / (9 * bottom);
    return ((1 - b) * root - (1 - a)) / sqrt(a + b * root * root);
}

/* The multiple of `known` with the most evidence, or 0. Long periods need more, as there are more
 * of them to be lucky. */
static int64_t best_multiple(const detector *d, int64_t known)
{
    int64_t best = 0;
    double most = 0;
    hwc_bridge_gaps(d->y, d->length, d->bridged);
    for (int64_t period = 2 * known; period <= smaller(MAX_DETECTED, 2 * d->length / 5);
         period += known) {
        const double margin =
            evidence(d, period, known) - (2.6 + 0.35 * log((double)(period / known)));
        if (margin > most) {
            most = margin;
            best = period;
        }
    }
    return best;
}

/* One absurd value would hide any season. A peak that recurs is still one when cut short. */
static void clip_extremes(detector *d)
{
    int64_t count = 0;
    for (int64_t t = 0; t < d->length; t++) {
        d->bridged[count] = d->y[t];
        if (!isnan(d->y[t])) count++;
    }
    if (count < 10) return;
    const double low = hwc_select(d->bridged, count, count / 10);
    const double high = hwc_select(d->bridged, count, count - 1 - count / 10),
                 reach = REACH * (high - low);
    for (int64_t t = 0; t < d->length && reach > 0; t++)
        d->y[t] = clamp(d->y[t], low - reach, high + reach);
}

/* The strongest period may be a harmonic of the true one, so its multiples are tried on what it
 * leaves unexplained. */
static int64_t detect(detector *d)
{
    const line trend = hwc_fit_line(d->y, d->length, d->length);
    d->rounding = 0;
    for (int64_t t = 0; t < d->length; t++) {
        if (!isnan(d->y[t])) d->rounding += 1e-24 * d->y[t] * d->y[t];
        d->y[t] -= trend.level + trend.slope * (double)(t + 1);
    }
    clip_extremes(d); /* The range of a trend no longer hides what is absurd. */
    int64_t period = 1;
    for (;;) {
        const int64_t longer = best_multiple(d, period);
        if (!longer) break;
        evidence(d, longer, period);
        period = longer;
        for (int64_t t = 0; t < d->length; t++) d->y[t] -= d->means[t % period];
    }
    return period;
}

int hwc_detect_periods(const hwc_series *series, int64_t *periods)
{
    double *memory = allocate(3 * WINDOW + MAX_DETECTED);
    if (!memory) return HWC_NO_MEMORY;
    for (int64_t i = 0; i < series->count; i++) {
        const int64_t index = series->rows[i];
        const double *y = series->values + series->start[index];
        int64_t first = 0, end = series->length[index];
        /* Zeros before a launch would swamp the season. */
        while (first < end && (isnan(y[first]) || y[first] == 0)) first++;
        while (first < end && isnan(y[end - 1])) end--;
        first = larger(first, end - WINDOW);
        detector d = {
            memory, memory + WINDOW, memory + 2 * WINDOW, memory + 3 * WINDOW, end - first, 0};
        copy(d.y, y + first, d.length);
        clip_extremes(&d);
        periods[index] = detect(&d);
    }
    free(memory);
    return HWC_DONE;
}
