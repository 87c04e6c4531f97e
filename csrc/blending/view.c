#include "blending/view.h"
#include "blending/zeros.h"

void hwc_year_terms(double turns, int harmonics, double *terms)
{
    const double angle = 6.283185307179586 * (turns - floor(turns));
    /* Four harmonics at a time, each turned by the fourth, so that few steps wait on each other. */
    double c[4] = {cos(angle)}, s[4] = {sin(angle)};
    for (int k = 1; k < 4; k++)
        c[k] = c[k - 1] * c[0] - s[k - 1] * s[0], s[k] = c[k - 1] * s[0] + s[k - 1] * c[0];
    const double turn_c = c[3], turn_s = s[3];
    for (; harmonics >= 4; harmonics -= 4, terms += 8) {
        for (int k = 0; k < 4; k++) {
            const double cosine = terms[2 * k] = c[k], sine = terms[2 * k + 1] = s[k];
            c[k] = cosine * turn_c - sine * turn_s, s[k] = cosine * turn_s + sine * turn_c;
        }
    }
    for (int k = 0; k < 3; k++)
        if (k < harmonics) terms[2 * k] = c[k], terms[2 * k + 1] = s[k];
}

double hwc_effect(const member *m, int64_t t, const double *x)
{
    const double *own = m->block + EFFECTS;
    double effect = 0;
    for (int j = 0; j < effect_columns(m->blend, m->own); j++, own += X_FIELDS) {
        const double value = clamp(x[j], own[X_LOW], own[X_HIGH]);
        effect += own[X_SLOPE] * (value - own[X_HINGE + HINGES / 2]);
        for (int k = 0; k < HINGES; k++)
            effect += own[X_BEND + k] * at_least(value - own[X_HINGE + k], 0);
    }
    if (!m->own->year || !own[0]) return effect;
    double terms[2 * HARMONICS];
    hwc_year_terms((double)t / m->own->year, HARMONICS, terms);
    return effect + quick_dot(own, terms, 2 * HARMONICS);
}

void hwc_view(const member *m, int64_t first, const double *y, const double *regressors,
              int64_t count, double *z)
{
    const int has_effects = effect_columns(m->blend, m->own) || m->own->year;
    for (int64_t i = 0; i < count; i++) {
        const double *x = regressors_at(m->blend, regressors, i);
        z[i] = y[i] == 0 && hwc_is_closed(m->blend, m->row, first + i, x) ? NAN : to_scale(m, y[i]);
        if (has_effects && !isnan(z[i])) z[i] -= hwc_effect(m, first + i, x);
    }
}

void hwc_blend_view(const hwc_blend *blend, const double *row, int candidate, const double *y,
                    const double *regressors, int64_t length, double *view)
{
    const row_plan plan = hwc_plan_row(blend);
    const member m = member_of(&plan, row, candidate);
    hwc_view(&m, 0, y, regressors, length, view);
}
