#include "candidates/odds.h"
#include "series/survey.h"

/* Before a logarithm: a share of the lowest value, or of the mean if there are zeros. */
#define SHIFT_OF_POSITIVE 0.01
#define SHIFT_WITH_ZEROS 0.2
#define TAME_POINTS 150
#define HOPELESS_ODDS 3 /* in log odds against the first candidate */

const double *hwc_left_out(const candidate *first)
{
    if (!first->blend->regressors) return NULL;
    return family_of(first->own)->left_out(first->own, first->record);
}

/* Usable regressors and a year to look for make a series less tame, as its length does: there is
 * then something for other candidates to find. */
void hwc_measure_traits(const candidate *first, const double *points, int64_t length)
{
    series_state *series = first->series;
    const double count = series->window.points_used;
    const double year = hwc_reading_of(first->blend, series).year;
    double zeros = 0;
    for (int64_t t = 0; t < length; t++) zeros += points[t] == 0;
    int has_effects = year && count >= LEAST_YEARS * year;
    for (int j = 0; j < first->blend->regressors; j++) has_effects |= !hwc_left_out(first)[j];
    const double calm = pow(1 - zeros / count, 4) * exp(-series->reading.wild);
    series->traits.tame = has_effects ? 0 : calm / (1 + pow(count / TAME_POINTS, 2));
    series->traits.sparse = log(count / fmax(count - zeros, 1));
}

int hwc_suits_candidate(const candidate *c, const double *points, int64_t length)
{
    const hwc_candidate *own = c->own;
    const int nonnegative = c->series->reading.nonnegative != 0;
    const double odds_of_first = log_odds(c->blend->candidates, c->series);
    if (log_odds(own, c->series) < odds_of_first - HOPELESS_ODDS) return 0;
    survey found;
    hwc_survey(points, NULL, 0, length, &found, c->state->fault);
    if (found.observed < own->least_points || !(found.low < found.high)) return 0;
    if (family_of(own)->suits && !family_of(own)->suits(&found, nonnegative)) return 0;
    if (own->scale != HWC_LOG) return 1;
    if (!nonnegative) return 0;
    double mean = 0, least = HUGE_VAL;
    for (int64_t t = 0; t < length; t++) {
        if (!(points[t] > 0)) continue;
        mean += points[t] / (double)found.observed;
        if (points[t] < least) least = points[t];
    }
    c->state->shift =
        found.zeros ? fmax(SHIFT_WITH_ZEROS * mean, least) : SHIFT_OF_POSITIVE * least;
    return 1;
}
