#include "effects/estimate.h"

/* The loss of the best simple smoother on the recent points without their effects, in the units of
 * the series. */
static int judge_link(const series_effects *effects, const effects_problem *p, const effect *found,
                      int link, double *scratch, double *log_loss)
{
    const int64_t skipped = p->times.count - p->recent;
    const double shift = effects->state->factor_shift;
    double *z = scratch, *factors = z + p->recent;
    if (link == MULTIPLIED) hwc_find_factors(found + skipped, p->recent, factors);
    else fill(factors, 1, p->recent);
    for (int64_t i = 0; i < p->recent; i++) {
        const double y = p->points[ADDED][skipped + i], size = found[skipped + i].by[link];
        z[i] = link == MULTIPLIED ? (y + shift) / factors[i] : y - size;
    }
    const targets on = {{z}, 1, p->recent, factors};
    rate_trial trial = {.precision = factors + p->recent, .errors = factors + 2 * p->recent};
    smoother chosen;
    const int outcome = hwc_choose_smoother(baseline_of(effects->plan), on, &chosen, &trial);
    *log_loss = trial.log_loss;
    return outcome;
}

static int choose_link(const series_effects *effects, const effects_problem *p, const effect *found)
{
    double losses[LINKS], *scratch = allocate((3 + RATES) * p->recent);
    int outcome = scratch ? HWC_DONE : HWC_NO_MEMORY;
    for (int link = 0; link < LINKS && outcome == HWC_DONE; link++)
        outcome = judge_link(effects, p, found, link, scratch, losses + link);
    if (outcome == HWC_DONE) effects->state->multiplies = losses[MULTIPLIED] < losses[ADDED];
    free(scratch);
    return outcome;
}

static double usual_mean(const effects_problem *p, const effect *found)
{
    double sum = 0, count = 0;
    for (int64_t i = p->times.count - p->recent; i < p->times.count; i++) {
        if (isnan(p->points[ADDED][i]) || p->is_outlier[i]) continue;
        sum += p->points[ADDED][i] - found[i].by[ADDED];
        count++;
    }
    return sum / fmax(count, 1);
}

/* Stores in `found` what sets each holiday apart from the others, which the flag for all of them
 * would take for an effect of the weekday. It leaves the state as it was. */
static int find_own_holidays(const series_effects *effects, const effects_problem *p, effect *found)
{
    const int outcome = hwc_estimate_occasions(effects, p, found);
    const int count = LINKS * effects->plan->occasions;
    const occasion_list both = effects->special[ADDED];
    hwc_add_estimated_occasions(effects, p, HWC_FIRST_HOLIDAY + HWC_HOLIDAY_SPAN, found);
    fill(both.occasions, 0, count);
    fill(both.sizes, 0, count);
    fill(effects->state->link_estimates, 0, LINKS);
    return outcome;
}

int hwc_estimate_effects(const series_effects *effects, const effects_problem *p, effect *found)
{
    const size_t bytes = (size_t)p->times.count * sizeof *found;
    memset(found, 0, bytes);
    int outcome =
        effects->plan->calendar->holidays ? find_own_holidays(effects, p, found) : HWC_DONE;
    if (effects->plan->inputs && outcome == HWC_DONE)
        outcome = hwc_estimate_inputs(effects, p, found);
    memset(found, 0, bytes);
    hwc_add_input_effects(effects, p->times, AFRESH | MOVING_ON, found);
    if (effects->plan->occasions && outcome == HWC_DONE)
        outcome = hwc_estimate_occasions(effects, p, found);
    if (outcome != HWC_DONE || !has_effects(effects)) return outcome;
    hwc_add_estimated_occasions(effects, p, 0, found);
    effects->state->usual_mean = usual_mean(p, found);
    return p->links == LINKS ? choose_link(effects, p, found) : HWC_DONE;
}
