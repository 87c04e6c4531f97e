#include "blend/weights.h"
#include "blend/calibration.h"
#include "blend/spread.h"
#include "candidates/odds.h"

#define SHARPNESS 8 /* weights go as the loss to minus this power, given full trust */

static const int judged_knots[] = {MEDIAN - 4, MEDIAN - 2, MEDIAN, MEDIAN + 2, MEDIAN + 4};
enum { JUDGED = sizeof judged_knots / sizeof *judged_knots };

/* Stores the quantile loss of each trial, or NaN. */
static void measure_losses(const candidate *c, const trial_plan *trials, const track_record *past,
                           const double *z, const double *cells, double *losses)
{
    const double floor = c->series->reading.nonnegative ? 0 : -HUGE_VAL;
    const double *points = past->points;
    const int is_table = gives_tables(c->own);
    for (int q = 0; q < trials->count; q++) {
        const int64_t t = target_of(trials->queries[q]);
        const double *cell = cells + q * KNOTS;
        losses[q] = isfinite(cell[0]) ? 0 : NAN;
        if (isnan(losses[q])) continue;
        const double factor = hwc_adjustment_by(c, past->at, t).factor;
        const double offset = to_scale(c, points[t]) - z[t] * factor;
        const double deviation =
            is_table ? 0 : cell[DEVIATION] * stretch_at(c, trials->position[q]);
        for (int i = 0; i < JUDGED; i++) {
            const int k = judged_knots[i];
            const double value = is_table ? cell[k] : cell[CENTRE] + deviation * c->state->shape[k];
            const double miss =
                points[t] - at_least(in_units(c, value * factor + offset, 0), floor);
            losses[q] += miss * (hwc_knot_probability[k] - (miss < 0));
        }
    }
}

static evidence evidence_of(const candidate *c, const track_record *past)
{
    evidence known = family_of(c->own)->weigh_evidence(c->own, c->record);
    if (gives_tables(c->own)) known.points = (double)past->at.times.count;
    known.estimates += c->state->effect_estimates;
    return known;
}

/* A candidate that cannot answer every trial is set against the first on those it can. */
static double mean_loss(const candidate *c, const trial_plan *trials, const double *losses,
                        const double *losses_of_first)
{
    const reading_state *range = &c->series->reading;
    const double rounding = 1e-13 * fmax(fmax(range->high, -range->low), 1 / HWC_MAX_MAGNITUDE);
    double own = 0, first = 0, first_in_all = 0;
    for (int q = 0; q < trials->count; q++) {
        if (isnan(losses_of_first[q])) continue;
        first_in_all += losses_of_first[q] + rounding;
        if (isnan(losses[q])) continue;
        own += losses[q] + rounding;
        first += losses_of_first[q] + rounding;
    }
    return own / first * first_in_all / trials->count;
}

static void set_score(const candidate *c, const trial_plan *trials, double loss, evidence known)
{
    const double sharpness = SHARPNESS * trials->trust;
    /* Akaike's allowance for errors on the points that were estimated on. */
    const double optimism =
        sqrt((known.points + known.estimates) / fmax(known.points - known.estimates, 1));
    c->state->loss = loss * optimism;
    c->state->score = log_odds(c->own, c->series) - sharpness * log(c->state->loss);
    if (isfinite(c->state->score)) return;
    if (c->own != c->blend->candidates) FAIL(c->state->fault, HWC_UNSUITED);
    c->state->score = 0;
    c->state->loss = 0;
}

void hwc_weigh_candidates(const row_plan *plan, double *row)
{
    const int count = plan->blend->count;
    candidate_state *states[HWC_MAX_CANDIDATES];
    double best = -HUGE_VAL, total = 0;
    for (int i = 0; i < count; i++) {
        states[i] = candidate_of(plan, row, i).state;
        if (is_ok(states[i]->fault)) best = fmax(best, states[i]->score);
    }
    for (int i = 0; i < count; i++) {
        states[i]->weight = is_ok(states[i]->fault) ? exp(states[i]->score - best) : 0;
        total += states[i]->weight;
    }
    for (int i = 0; i < count && total; i++) states[i]->weight /= total;
}

int hwc_judge_candidates(const row_plan *plan, double *row, const track_record *past)
{
    trial_plan trials;
    hwc_plan_trials(&trials, plan->blend, past->points, past->at.times.count);
    double *cells = allocate((KNOTS + plan->blend->count) * trials.count + past->at.times.count);
    if (!cells) return HWC_NO_MEMORY;
    double *losses_of_first = cells + KNOTS * trials.count;
    double *exposures = losses_of_first + plan->blend->count * trials.count;
    int outcome = HWC_DONE;
    for (int i = 0; i < plan->blend->count; i++) {
        const candidate c = candidate_of(plan, row, i);
        if (!is_usable(&c)) continue;
        const double *view = past->views[i];
        const questions asked = {
            view,         NULL,           trials.queries,
            trials.count, .cells = cells, .exposures = hwc_exposures(&c, past->at, exposures)};
        outcome = family_of(c.own)->answer(c.own, c.record, &asked);
        if (outcome != HWC_DONE) break;
        const evidence known = evidence_of(&c, past);
        double *losses = losses_of_first + i * trials.count;
        if (!gives_tables(c.own)) hwc_calibrate(&c, &trials, view, cells, known);
        measure_losses(&c, &trials, past, view, cells, losses);
        set_score(&c, &trials, mean_loss(&c, &trials, losses, losses_of_first), known);
    }
    hwc_weigh_candidates(plan, row);
    free(cells);
    return outcome;
}
