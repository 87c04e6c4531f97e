#include "effects/year.h"
#include "series/drifting.h"

#define LEAD_IN_DAYS 28 /* a year does little within fewer */
#define OCTAVE_HURDLE 2
#define YEAR_HURDLE 5 /* nobody said that it matters, as they did of a regressor */

/* The cosine and sine of each harmonic. */
static void year_terms(double turns, int harmonics, double *terms)
{
    const double angle = 6.283185307179586 * (turns - floor(turns));
    /* Four harmonics at a time, each turned by the fourth, so that few steps wait on each other. */
    double c[4] = {cos(angle)}, s[4] = {sin(angle)};
    for (int k = 1; k < 4; k++) {
        c[k] = c[k - 1] * c[0] - s[k - 1] * s[0];
        s[k] = c[k - 1] * s[0] + s[k - 1] * c[0];
    }
    const double turn_c = c[3], turn_s = s[3];
    for (; harmonics >= 4; harmonics -= 4, terms += 8) {
        for (int k = 0; k < 4; k++) {
            const double cosine = c[k], sine = s[k];
            terms[2 * k] = cosine;
            terms[2 * k + 1] = sine;
            c[k] = cosine * turn_c - sine * turn_s;
            s[k] = cosine * turn_s + sine * turn_c;
        }
    }
    for (int k = 0; k < 3 && k < harmonics; k++) {
        terms[2 * k] = c[k];
        terms[2 * k + 1] = s[k];
    }
}

double hwc_year_at(year_effect year, int64_t t)
{
    double terms[2 * HARMONICS];
    year_terms((double)t / year.steps, HARMONICS, terms);
    return quick_dot(year.weights, terms, 2 * HARMONICS);
}

static double mean_of_observed(const double *z, int64_t count)
{
    double sum = 0, seen = 0;
    for (int64_t i = 0; i < count; i++) {
        if (isnan(z[i])) continue;
        sum += z[i];
        seen++;
    }
    return seen ? sum / seen : NAN;
}

/* The first harmonic, the second, the next two, the next four and so on. */
static int octave_of(int harmonic)
{
    int octave = 0;
    while (1 << octave <= harmonic) octave++;
    return octave;
}

/* On daily means if the steps are shorter. */
int hwc_estimate_year(const year_problem *p, year_estimate *found, hwc_cancel cancel)
{
    const int64_t day = larger((int64_t)(p->steps / 365.25 + 0.5), 1), days = p->on.length / day;
    const double days_a_year = p->steps / (double)day;
    if ((double)days < LEAST_YEARS * days_a_year) return HWC_DONE;
    const int harmonics = (int)fmin(HARMONICS, days_a_year / 2), count = 2 * harmonics;
    const int64_t width = drifting_width(count);
    double *memory = allocate(days * (width + 1 + p->on.count) + ROW_PADDING);
    if (!memory) return HWC_NO_MEMORY;
    double *rows = aligned(memory), *weights = rows + days * width, *means = weights + days;
    targets daily = {.count = p->on.count, .length = days, .weights = weights};
    fill(weights, 1, days);
    for (int i = 0; i < daily.count; i++) daily.z[i] = means + i * days;
    for (int64_t d = 0, t = p->on.length - days * day; d < days; d++, t += day) {
        const double midday = (double)(p->first + t) + 0.5 * (double)(day - 1);
        year_terms(midday / p->steps, harmonics, rows + d * width);
        fill(rows + d * width + count, 0, width - count);
        for (int i = 0; i < daily.count; i++)
            means[i * days + d] = mean_of_observed(p->on.z[i] + t, day);
    }
    term terms[2 * HARMONICS];
    for (int j = 0; j < count; j++) terms[j] = (term){octave_of(j / 2), OCTAVE_HURDLE};
    const int64_t period = larger(p->period / day, 1);
    const int64_t lead = larger((int64_t)(LEAD_IN_DAYS * days_a_year / 365.25 + 0.5), 1);
    const backdrop against = {1, &period, lead};
    const drifting_problem problem = {rows, terms, count, daily, against, p->sales, YEAR_HURDLE};
    double coefficients[MOST_TARGETS * 2 * HARMONICS];
    const int outcome = hwc_regress_drifting(&problem, coefficients, found->estimates, cancel);
    for (int i = 0; i < daily.count; i++) {
        copy(found->weights[i], coefficients + i * count, count);
        found->estimates[i] *= fmin(1, (double)p->recent / (double)(days * day));
    }
    free(memory);
    return outcome;
}
