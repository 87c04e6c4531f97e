#include "effects/effects.h"

void hwc_year_terms(double turns, int harmonics, double *terms)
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

double hwc_effect(const series_effects *effects, int64_t t, const double *x)
{
    double effect = 0;
    for (int j = 0; j < effects->columns; j++) {
        const regressor_effect *own = &effects->of_regressors[j];
        const double value = clamp(x[j], own->low, own->high);
        effect += own->slope * (value - own->hinge[HINGES / 2]);
        for (int k = 0; k < HINGES; k++)
            effect += own->bend[k] * at_least(value - own->hinge[k], 0);
    }
    if (!knows_the_year(effects)) return effect;
    double terms[2 * HARMONICS];
    hwc_year_terms((double)t / effects->year, HARMONICS, terms);
    return effect + quick_dot(effects->of_year, terms, 2 * HARMONICS);
}
