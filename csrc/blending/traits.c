#include "blending/traits.h"
#include "blending/view.h"
#include "series/medians.h"
#include "series/survey.h"

/* Before a logarithm: a share of the lowest value, or of the mean if there are zeros. */
#define SHIFT_OF_POSITIVE 0.01
#define SHIFT_WITH_ZEROS 0.2
#define TAME_POINTS 150
#define HOPELESS_ODDS 3 /* in log odds against the first candidate */
#define LEAST_STOP 10
#define LONGEST_STOP 24

const double *hwc_left_out(const row_plan *plan, const double *row)
{
    const hwc_candidate *first = plan->blend->candidates;
    return plan->blend->regressors ? family_of(first)->left_out(first, row + plan->record[0])
                                   : NULL;
}

/* The outliers' energy over that of the noise; of logarithms, as a share of the level. `scratch`
 * needs four times the length. */
static double wildness(const double *z, int64_t length, int64_t period, int in_logs,
                       double *scratch)
{
    double energy = 0, points = 0;
    copy(scratch, z, length);
    const double noise = hwc_trim_outliers(scratch, length, period, scratch + length);
    for (int64_t t = 0; t < length; t++) {
        double excess = z[t] - scratch[t];
        if (in_logs) excess = expm1(excess) * exp(copysign(HWC_TRIM * noise, excess));
        points += !isnan(excess);
        if (fabs(excess) > 0) energy += fmin(excess / noise * (excess / noise), 1e30);
    }
    return energy / points;
}

/* By how much the last run of zeros outlasts any before it, in cycles, if sales were dense. */
static double stoppage(const hwc_candidate *first, const double *z, int64_t length)
{
    double run = 0, longest = 0, sales = 0, points = 0;
    for (int64_t t = 0; t < length; t++) {
        if (isnan(z[t])) continue;
        points++;
        if (z[t] == 0) run++;
        else longest = fmax(longest, run), run = 0, sales++;
    }
    const double period = (double)longest_season(first);
    const double cycle = first->seasons > 1 ? period : clamp(period, LEAST_STOP, LONGEST_STOP);
    return run > longest && sales ? fmin((run - longest) / cycle * sales / (points - run), 2) : 0;
}

/* Usable regressors and a year to look for make a series less tame, as its length does: there is
 * then something for other candidates to find. */
int hwc_measure_traits(const row_plan *plan, double *row, const double *z, int64_t length)
{
    const hwc_blend *blend = plan->blend;
    const int64_t period = longest_season(blend->candidates);
    double *logs = allocate(5 * length), points = 0, zeros = 0;
    if (!logs) return HWC_NO_MEMORY;
    for (int64_t t = 0; t < length; t++) points += !isnan(z[t]), zeros += z[t] == 0;
    double energy = wildness(z, length, period, 0, logs);
    /* Noise that grows with the level is not wild. */
    if (energy > 0 && row[NONNEGATIVE] && !zeros) {
        for (int64_t t = 0; t < length; t++) logs[t] = log(z[t]);
        energy = fmin(energy, wildness(logs, length, period, 1, logs + length));
    }
    free(logs);
    int has_effects = 0;
    for (int j = 0; j < blend->regressors; j++) has_effects |= !hwc_left_out(plan, row)[j];
    for (int i = 0; i < blend->count; i++)
        has_effects |=
            blend->candidates[i].year && points >= LEAST_YEARS * blend->candidates[i].year;
    row[SPARSE] = zeros / points;
    row[STOPPED] = stoppage(blend->candidates, z, length);
    row[WILD] = log1p(energy);
    row[TAME] = has_effects
                    ? 0
                    : pow(1 - row[SPARSE], 4) / (1 + energy) / (1 + pow(points / TAME_POINTS, 2));
    return HWC_DONE;
}

int hwc_suits_candidate(const row_plan *plan, double *row, int index, const double *z,
                        int64_t length)
{
    const hwc_candidate *first = plan->blend->candidates, *own = first + index;
    double *block = row + plan->block[index];
    if (log_odds(own, row) < log_odds(first, row) - HOPELESS_ODDS) return 0;
    survey found;
    hwc_survey(z, NULL, 0, length, &found, block);
    if (found.observed < own->least_points || !(found.low < found.high)) return 0;
    if (own->scale != HWC_PLAIN && !row[NONNEGATIVE]) return 0;
    if (family_of(own)->suits && !family_of(own)->suits(&found, row[NONNEGATIVE] != 0)) return 0;
    if (own->scale != HWC_LOG) return 1;
    double mean = 0, least = HUGE_VAL;
    for (int64_t t = 0; t < length; t++)
        if (z[t] > 0) mean += z[t] / (double)found.observed, least = fmin(least, z[t]);
    block[SHIFT] = found.zeros ? fmax(SHIFT_WITH_ZEROS * mean, least) : SHIFT_OF_POSITIVE * least;
    return 1;
}
