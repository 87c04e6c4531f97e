#include "blend/weights.h"
#include "blend/calibration.h"
#include "blend/spread.h"
#include "candidates/odds.h"
#include "simd/kernels.h"

#define SHARPNESS 8 /* Given full trust, weights go as the loss to minus this power. */

static const int judged_knots[] = {MEDIAN - 4, MEDIAN - 2, MEDIAN, MEDIAN + 2, MEDIAN + 4};
enum { JUDGED = sizeof judged_knots / sizeof *judged_knots };

/* For each trial: what came, and the way from a candidate's view to its scale. */
typedef struct {
    double actual[MOST_TRIALS], factor[MOST_TRIALS], offset[MOST_TRIALS];
} outcomes;

static void find_outcomes(const candidate *c, const trial_plan *trials, const track_record *past,
                          const double *z, outcomes *found)
{
    const double shift = c->own->scale == HWC_LOG ? c->state->shift : 0;
    for (int q = 0; q < trials->count; q++) {
        found->actual[q] = past->points[target_of(trials->queries[q])];
        found->offset[q] = found->actual[q] + shift;
    }
    if (c->own->scale == HWC_LOG) hwc_kernels()->logarithms(found->offset, trials->count);
    for (int q = 0; q < trials->count; q++) {
        const int64_t t = target_of(trials->queries[q]);
        found->factor[q] = past->at.effects ? hwc_adjustment_by(c, past->at, t).factor : 1;
        found->offset[q] -= z[t] * found->factor[q];
    }
}

static void put_in_units(const candidate *c, const outcomes *known, int count, double *values)
{
    for (int q = 0; q < count; q++) values[q] = values[q] * known->factor[q] + known->offset[q];
    if (c->own->scale == HWC_PLAIN) return;
    hwc_kernels()->exponentials(values, count);
    const double shift = c->state->shift, ceiling = CEILING * c->series->reading.high;
    for (int q = 0; q < count; q++) values[q] = lesser(ceiling, values[q] - shift);
}

/* Stores the quantile loss of each trial, or NaN. It goes a knot at a time, through all trials. */
static void measure_losses(const candidate *c, const trial_plan *trials, const track_record *past,
                           const double *z, const double *cells, double *losses)
{
    const double floor = c->series->reading.nonnegative ? 0 : -HUGE_VAL;
    const int count = trials->count, is_table = gives_tables(c->own);
    double centres[MOST_TRIALS], deviations[MOST_TRIALS], values[MOST_TRIALS];
    outcomes known;
    find_outcomes(c, trials, past, z, &known);
    if (!is_table) hwc_stretches_of(trials, c->state->stretch, deviations);
    for (int q = 0; q < count; q++) {
        const double *cell = cells + q * KNOTS;
        losses[q] = isfinite(cell[0]) ? 0 : NAN;
        centres[q] = cell[CENTRE];
        if (!is_table) deviations[q] *= cell[DEVIATION];
    }
    for (int i = 0; i < JUDGED; i++) {
        const int k = judged_knots[i];
        const double shape = c->state->shape[k], probability = hwc_knot_probability[k];
        for (int q = 0; q < count; q++)
            values[q] = is_table ? cells[q * KNOTS + k] : centres[q] + deviations[q] * shape;
        put_in_units(c, &known, count, values);
        for (int q = 0; q < count; q++) {
            const double miss = known.actual[q] - greater(floor, values[q]);
            losses[q] += greater(miss * probability, miss * (probability - 1));
        }
    }
}

static evidence evidence_of(const candidate *c, const track_record *past)
{
    evidence known = family_of(c->own)->weigh_evidence(c->own, c->record, NULL);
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
    /* A cell without an answer is read too, if to no effect. */
    fill(cells, 0, KNOTS * trials.count);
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
