/* Classical decomposition, in time linear in the length whatever the periods. */
#include "fitting/prepare.h"

/* Points behind the early line. */
#define EARLY_POINTS 10

/* Averages each phase's departure from `trend`, and normalises. A phase that was never observed
 * is neutral. */
static void average_phases(int multiplies, const double *y, const double *trend, int64_t length,
                           int64_t period, double *factors)
{
    double total = 0, known = 0;
    for (int64_t phase = 0; phase < period; phase++) {
        double sum = 0, seen = 0;
        for (int64_t t = phase; t < length; t += period) {
            const double departure = multiplies ? y[t] / trend[t] : y[t] - trend[t];
            if (!isfinite(departure) || (multiplies && departure <= 0)) continue;
            sum += departure;
            seen++;
        }
        factors[phase] = seen ? sum / seen : NAN;
        if (seen) {
            total += factors[phase];
            known++;
        }
    }
    for (int64_t phase = 0; phase < period; phase++) {
        if (isnan(factors[phase])) factors[phase] = multiplies;
        else if (multiplies) factors[phase] /= total / known;
        else factors[phase] -= total / known;
    }
}

/* Factors averaged over a few cycles are largely noise. This pulls them towards neutral by the
 * share of their variance that the scatter within the phases accounts for. Returns the
 * degrees of freedom of that James-Stein estimate; `known` of them belong to a shorter season. */
static double shrink(int multiplies, const double *y, const double *trend, int64_t length,
                     int64_t period, int64_t known, double *factors)
{
    double scatter = 0, seen = 0, spread = 0;
    for (int64_t t = 0; t < length; t++) {
        const double residual =
            (multiplies ? y[t] / trend[t] : y[t] - trend[t]) - factors[t % period];
        if (isfinite(residual)) {
            scatter += residual * residual;
            seen++;
        }
    }
    for (int64_t i = 0; i < period; i++)
        spread += (factors[i] - multiplies) * (factors[i] - multiplies);
    const double m = (double)period, free = (double)(period - known);
    if (!(seen > m && spread > 0)) return spread > 0 ? free : 0;
    const double kept = fmax(0, 1 - (scatter / (seen - m)) * (m / seen) / (spread / m));
    for (int64_t i = 0; i < period; i++) factors[i] = multiplies + kept * (factors[i] - multiplies);
    return kept > 0 ? fmin(free, kept * free + 2 * (1 - kept)) : 0;
}

/* With under three cycles a centred average leaves a phase one value, and so no scatter to judge
 * it by. The nearest average then stands in at the ends. */
static void extend_ends(double *trend, int64_t length, int64_t period)
{
    const int64_t half = period / 2;
    if (length >= 3 * period || length <= 2 * half) return;
    fill(trend, trend[half], half);
    fill(trend + length - half, trend[length - half - 1], half);
}

/* The longest shorter season that goes into `period`, or 1. */
static int64_t longest_divisor(const hwc_model *model, int64_t period)
{
    int64_t longest = 1;
    for (int k = 0; k < model->seasons; k++)
        if (model->period[k] < period && period % model->period[k] == 0)
            longest = larger(longest, model->period[k]);
    return longest;
}

/* Moves `period` on to the next longer one, and returns where its factors begin. */
static int64_t next_season(const hwc_model *model, int64_t *period)
{
    int64_t next = INT64_MAX, found = 0, first = 0;
    for (int k = 0; k < model->seasons; first += model->period[k++])
        if (model->period[k] > *period && model->period[k] < next) {
            next = model->period[k];
            found = first;
        }
    *period = next;
    return found;
}

/* Takes a season out of `y`, or puts it back. */
static void apply(int multiplies, int removes, const double *factors, int64_t period, double *y,
                  int64_t length)
{
    for (int64_t start = 0; start < length; start += period, y += period) {
        const int64_t end = smaller(period, length - start);
        for (int64_t i = 0; i < end; i++) {
            if (multiplies) y[i] = removes ? y[i] / factors[i] : y[i] * factors[i];
            else y[i] = removes ? y[i] - factors[i] : y[i] + factors[i];
        }
    }
}

/* Takes the seasons out of the first `length` points, shortest period first; several seasons get
 * a second pass, each with the others out. Leaves the last trend at the start of the scratch. */
void hwc_decompose(const hwc_model *model, prepared *s, int64_t length)
{
    const int multiplies = model->season == HWC_MUL;
    const int passes = model->initial == HWC_GIVEN ? 0 : model->seasons > 1 ? 2 : 1;
    double *trend = s->scratch, *bridged = trend + length, *y = s->adjusted;
    copy(y, s->net, length);
    for (int pass = 0; pass < passes; pass++) {
        int64_t period = 0;
        s->factor_estimates = 0;
        for (int k = 0; k < model->seasons; k++) {
            double *factors = s->factors + next_season(model, &period);
            if (pass) apply(multiplies, 0, factors, period, y, length);
            if (s->has_gaps) hwc_bridge_gaps(y, length, bridged);
            hwc_moving_average(s->has_gaps ? bridged : y, length, period, trend);
            if (model->held_seasons) extend_ends(trend, length, period);
            average_phases(multiplies, y, trend, length, period, factors);
            const int64_t known = longest_divisor(model, period);
            if (model->held_seasons && (k || pass == passes - 1))
                s->factor_estimates += shrink(multiplies, y, trend, length, period, known, factors);
            else s->factor_estimates += (double)(period - known);
            apply(multiplies, 1, factors, period, y, length);
        }
    }
    s->overall = hwc_fit_line(y, length, length);
    s->early = hwc_fit_line(y, length, EARLY_POINTS);
    s->opening = hwc_fit_line(y, length, 1);
    s->typical = is_multiplicative(model) && s->overall.mean > 0 ? s->overall.mean : 1;
}
