#include "blend/trials.h"
#include "blend/spread.h"
#include "simd/kernels.h"

#define HORIZONS_BACK 4 /* The origins reach back this many times as far as they look ahead. */

/* Finds positions by how many points lie before them, for counts that ascend. Gaps do not count. */
typedef struct {
    const double *points;
    int64_t position, passed;
} counter;

static int64_t position_after(counter *at, int64_t count)
{
    for (; at->passed < count; at->position++) at->passed += !is_gap(at->points[at->position]);
    return at->position;
}

static int64_t count_gaps(const double *points, int64_t length)
{
    int64_t gaps = 0;
    for (int64_t t = 0; t < length; t++) gaps += is_gap(points[t]);
    return gaps;
}

/* Origins lie closer together towards the end, and leads towards the origin. Each takes a few
 * leads, from a first that moves on with the origin, so that all leads and all places in a season
 * get their turn. None is within a gap, from where a forecast is of a later lead than it seems. */
void hwc_plan_trials(trial_plan *trials, const hwc_blend *blend, const double *points,
                     int64_t steps)
{
    const int64_t length = steps - count_gaps(points, steps);
    counter at = {points, 0, 0};
    const int64_t reach = smaller(length * 2 / 3, HORIZONS_BACK * tried_leads(blend));
    const int64_t horizon = 1 + (reach - 1) / HORIZONS_BACK;
    const int64_t origins = smaller(smaller(reach, 12 + length / 20), MOST_ORIGINS);
    trials->count = 0;
    trials->points = (double)reach;
    trials->trust = trust_in(trials->points);
    for (int64_t i = origins; i > 0; i--) {
        const double share = (double)i / (double)origins;
        const int64_t back = i + (int64_t)((double)(reach - origins) * share * sqrt(share));
        const int64_t origin = length == steps ? length - back : position_after(&at, length - back);
        const int64_t span = smaller(horizon, back), leads = smaller(span, MOST_LEADS);
        const double turns = 0.6180339887498949 * (double)i, turn = turns - (int)turns;
        for (int64_t j = 0, lead = -1; j < leads; j++) {
            const double along = ((double)j + turn) / (double)leads;
            lead = larger(lead + 1, (int64_t)((double)span * along * sqrt(along)));
            if (lead >= back || isnan(points[origin + lead])) continue;
            trials->position[trials->count] = (double)(lead + 1);
            trials->queries[trials->count++] = (query){origin, lead};
        }
    }
    hwc_kernels()->logarithms(trials->position, trials->count);
    for (int q = 0; q < trials->count; q++)
        trials->position[q] = among_knots(trials->position[q] * (1 / LN2));
}

void hwc_stretches_of(const trial_plan *trials, const double *knots, double *stretches)
{
    for (int q = 0; q < trials->count; q++)
        stretches[q] = between_knots(knots, trials->position[q]);
    hwc_kernels()->exponentials(stretches, trials->count);
}
