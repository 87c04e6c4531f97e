#include "series/baseline.h"

#define SURE_CYCLES 5
#define LEAST_CYCLES 1.5

static int64_t longest_tried(baseline against, int64_t length)
{
    return longest_repeated(against.seasons, against.period, LEAST_CYCLES, length);
}

int64_t hwc_sure_period(baseline against, int64_t length)
{
    return longest_repeated(against.seasons, against.period, SURE_CYCLES, length);
}

int hwc_choose_smoother(baseline against, targets on, smoother *chosen, rate_trial *trial)
{
    const int64_t sure = hwc_sure_period(against, on.length);
    const int64_t longest = longest_tried(against, on.length);
    int64_t period = longest;
    if (hwc_try_rates(longest, against.lead, on, longest, trial)) return HWC_NO_MEMORY;
    if (longest != sure) {
        const double with_season = trial->log_loss;
        if (hwc_try_rates(sure, against.lead, on, longest, trial)) return HWC_NO_MEMORY;
        if (trial->log_loss <= with_season) period = sure;
        else if (hwc_try_rates(longest, against.lead, on, longest, trial)) return HWC_NO_MEMORY;
    }
    *chosen = (smoother){period, against.lead, trial->rate[trial->best]};
    return HWC_DONE;
}

static double least_of(const double *loss)
{
    double least = loss[0];
    for (int k = 1; k < RATES; k++) least = fmin(least, loss[k]);
    return least;
}

int hwc_measure_handicaps(baseline against, targets on, smoother chosen, rate_trial *trial,
                          double *handicaps)
{
    const int64_t sure = hwc_sure_period(against, on.length);
    const int64_t longest = longest_tried(against, on.length);
    const int rate = trial->best;
    double own[MOST_TARGETS], least[MOST_TARGETS];
    if (hwc_try_rates(chosen.period, against.lead, on, longest, trial)) return HWC_NO_MEMORY;
    for (int i = 0; i < on.count; i++) {
        own[i] = trial->loss[i][rate];
        least[i] = least_of(trial->loss[i]);
    }
    const int64_t other = chosen.period == sure ? longest : sure;
    if (longest != sure && hwc_try_rates(other, against.lead, on, longest, trial))
        return HWC_NO_MEMORY;
    for (int i = 0; i < on.count; i++) {
        const double best = fmin(least[i], least_of(trial->loss[i]));
        handicaps[i] = own[i] > best ? own[i] / fmax(best, 1e-14 * own[i]) : 1;
    }
    return HWC_DONE;
}
