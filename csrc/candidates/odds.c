#include "candidates/odds.h"

/* Before a logarithm: a share of the lowest value, or of the mean if there are zeros. */
#define SHIFT_OF_POSITIVE 0.01
#define SHIFT_WITH_ZEROS 0.2
#define FEW_POINTS 150
/* A candidate whose log odds are so far below those of the first is not fitted. */
#define HOPELESS_ODDS 3

/* A year to look for makes a series less well behaved, as its length does: there is then something
 * for other candidates to find. */
void hwc_measure_traits(const hwc_blend *blend, series_state *series, const double *points,
                        int64_t length)
{
    const double count = series->window.points_used;
    const double year = reading_of(blend, series).year;
    double zeros = 0;
    for (int64_t t = 0; t < length; t++) zeros += points[t] == 0;
    const int has_year = year && count >= LEAST_YEARS * year;
    const double calm = pow(1 - zeros / count, 4) * exp(-series->reading.wild);
    series->traits.well_behaved = has_year ? 0 : calm / (1 + pow(count / FEW_POINTS, 2));
    series->traits.sparse = log(count / fmax(count - zeros, 1));
}

int hwc_suits_candidate(const candidate *c, const survey *seen)
{
    const hwc_candidate *own = c->own;
    const int nonnegative = c->series->reading.nonnegative != 0;
    const double odds_of_first = log_odds(c->blend->candidates, c->series);
    if (log_odds(own, c->series) < odds_of_first - HOPELESS_ODDS) return 0;
    if (seen->observed < own->least_points || !(seen->low < seen->high)) return 0;
    if (family_of(own)->suits && !family_of(own)->suits(seen, nonnegative)) return 0;
    return own->scale != HWC_LOG || (nonnegative && c->state->shift);
}

double hwc_shift_for(const double *points, int64_t length)
{
    double sum = 0, count = 0, least = HUGE_VAL;
    int has_zeros = 0;
    for (int64_t t = 0; t < length; t++) {
        count += !isnan(points[t]);
        has_zeros |= points[t] == 0;
        if (!(points[t] > 0)) continue;
        sum += points[t];
        if (points[t] < least) least = points[t];
    }
    if (!sum) return 0;
    return has_zeros ? fmax(SHIFT_WITH_ZEROS * sum / count, least) : SHIFT_OF_POSITIVE * least;
}
