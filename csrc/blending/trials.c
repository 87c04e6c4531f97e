#include "blending/trials.h"
#include "blending/spread.h"
#include "blending/zeros.h"
#include "combining/combine.h"
#include "series/order.h"

#define MOST_ORIGINS 48
#define MOST_LEADS 12 /* from one origin */
#define MOST_TRIALS (MOST_ORIGINS * MOST_LEADS)

#define POINTS_PER_LEAD 6 /* of history, for each step that the trials look ahead */
#define HORIZONS_BACK 4

/* Each is the number of points at which what was seen counts for half. */
#define STRETCH_EVIDENCE 10
#define SHAPE_EVIDENCE 60
#define SHARPNESS_EVIDENCE 20

#define SHARPNESS 8      /* weights go as the loss to minus this power, given endless evidence */
#define NARROWING 0.5    /* a calm spell narrows intervals only half as much as it suggests */
#define LARGEST_ERROR 30 /* in deviations */

static const int judged_knots[] = {MEDIAN - 4, MEDIAN - 2, MEDIAN, MEDIAN + 2, MEDIAN + 4};
enum { JUDGED = sizeof judged_knots / sizeof *judged_knots };

typedef struct {
    query queries[MOST_TRIALS];
    double recency[MOST_TRIALS], position[MOST_TRIALS];
    int count;
    double points;                /* that the origins are spread over */
    const double *y, *regressors; /* from the row's start */
} trials;

/* Origins lie closer together towards the end, and leads towards the origin. Each takes a few
 * leads, from a first that moves on with the origin, so that all leads and all places in a season
 * get their turn. */
static void plan_trials(trials *all, const hwc_blend *blend, const double *z, int64_t length)
{
    const int64_t horizon = larger(smaller(length / POINTS_PER_LEAD, tried_leads(blend)), 2);
    const int64_t reach = smaller(length * 2 / 3, larger(HORIZONS_BACK * horizon, 24));
    const int64_t origins = smaller(smaller(reach, 12 + length / 20), MOST_ORIGINS);
    all->count = 0, all->points = (double)reach;
    for (int64_t i = origins; i > 0; i--) {
        const double share = (double)i / (double)origins;
        const int64_t back = i + (int64_t)((double)(reach - origins) * share * sqrt(share));
        const int64_t span = smaller(horizon, back), leads = smaller(span, MOST_LEADS);
        const double turn = fmod(0.6180339887498949 * (double)i, 1);
        for (int64_t j = 0, last = -1; j < leads; j++) {
            const double along = ((double)j + turn) / (double)leads;
            const int64_t lead = last =
                larger(last + 1, (int64_t)((double)span * along * sqrt(along)));
            if (lead >= back || isnan(z[length - back + lead])) continue;
            all->position[all->count] = lead_position(lead);
            all->recency[all->count] = exp2(-(double)(back - lead) / (double)reach);
            all->queries[all->count++] = (query){length - back, lead};
        }
    }
}

/* One point that stands out from all others says nothing of the tails. */
static void rein_in_lone(const trials *all, double *errors)
{
    int64_t worst = -1;
    double largest = 0, next = 0;
    for (int q = 0; q < all->count; q++)
        if (fabs(errors[q]) > largest)
            largest = fabs(errors[q]), worst = target_of(all->queries[q]);
    for (int q = 0; q < all->count; q++)
        if (target_of(all->queries[q]) != worst && fabs(errors[q]) > next) next = fabs(errors[q]);
    for (int q = 0; q < all->count && next > 0; q++)
        errors[q] = clamp(errors[q], -LONE_REACH * next, LONE_REACH * next);
}

/* Sets the stretch and the shape, each drawn towards the model's own by how little is known. */
static void calibrate(double *block, const trials *all, const double *z, const double *cells,
                      evidence known)
{
    double errors[MOST_TRIALS], sorted[MOST_TRIALS], ones[MOST_TRIALS];
    const double freedom = fmax(known.points - known.estimates, 2),
                 flattery = sqrt(fmax(known.points / freedom, 1));
    for (int k = 0; k < KNOTS; k++) block[SHAPE + k] = student(hwc_knot_z[k], freedom);
    int count = 0;
    for (int q = 0; q < all->count; q++) {
        const double *cell = cells + q * KNOTS;
        errors[q] = flattery * (z[target_of(all->queries[q])] - cell[CENTRE]) / cell[DEVIATION];
        if (isfinite(errors[q])) sorted[count++] = fabs(errors[q]);
    }
    rein_in_lone(all, errors);
    const double large = count ? 3 * hwc_select(sorted, count, 4 * count / 5) : 0;
    if (!(large > 0)) return;

    double sums[LEAD_KNOTS] = {0}, weights[LEAD_KNOTS] = {0}, nearer = 0;
    for (int q = 0; q < all->count; q++) {
        const int k = (int)all->position[q];
        const double far = all->position[q] - k,
                     size = SCALE_PER_SIZE * fmin(fabs(errors[q]), large);
        if (!isfinite(errors[q])) continue;
        weights[k] += (1 - far) * all->recency[q], sums[k] += (1 - far) * all->recency[q] * size;
        weights[k + 1] += far * all->recency[q], sums[k + 1] += far * all->recency[q] * size;
    }
    double measured[LEAD_KNOTS];
    for (int k = 0; k < LEAD_KNOTS; k++) {
        /* Errors over many steps overlap. What is unknown of a lead comes from the one before. */
        const double independent = fmin(weights[k], all->points / (1 << k));
        measured[k] = sums[k] > 0 ? log(sums[k] / weights[k]) : nearer;
        nearer += independent / (independent + STRETCH_EVIDENCE) * (measured[k] - nearer);
        block[STRETCH + k] = nearer < 0 ? NARROWING * nearer : nearer;
    }

    count = 0;
    for (int q = 0; q < all->count; q++) {
        const int k = (int)all->position[q];
        const double size =
            exp(measured[k] + (all->position[q] - k) * (measured[k + 1] - measured[k]));
        if (isfinite(errors[q]))
            sorted[count++] = clamp(errors[q] / size, -LARGEST_ERROR, LARGEST_ERROR);
    }
    hwc_sort(sorted, count);
    fill(ones, 1, count);
    double seen[KNOTS];
    hwc_tabulate(sorted, ones, count, seen);
    const double centre = known.aims_at_median ? seen[MEDIAN] : hwc_table_mean(seen);
    const double points = fmin(all->points, count), trust = points / (points + SHAPE_EVIDENCE);
    for (int k = 0; k < KNOTS; k++)
        block[SHAPE + k] += trust * (seen[k] - centre - block[SHAPE + k]);
}

/* The quantile loss of each trial, or NaN. */
static void lose(const member *m, const trials *all, const double *z, const double *cells,
                 double *losses)
{
    const double floor = m->row[NONNEGATIVE] ? 0 : -HUGE_VAL;
    for (int q = 0; q < all->count; q++) {
        const int64_t t = target_of(all->queries[q]);
        const double *cell = cells + q * KNOTS, y = all->y[t];
        const double effect = m->block[EFFECT_ESTIMATES] ? to_scale(m, y) - z[t] : 0;
        const double deviation =
            gives_tables(m->own) ? 0 : cell[DEVIATION] * stretch_at(m, all->queries[q].lead);
        losses[q] = cell[0] - cell[0];
        for (int i = 0; i < JUDGED && !isnan(losses[q]); i++) {
            const int k = judged_knots[i];
            const double value =
                gives_tables(m->own) ? cell[k] : cell[CENTRE] + deviation * m->block[SHAPE + k];
            const double miss = y - at_least(in_units(m, value + effect, 0), floor);
            losses[q] += miss * (hwc_knot_probability[k] - (miss < 0));
        }
    }
}

void hwc_weigh_row(const row_plan *plan, double *row)
{
    double best = -HUGE_VAL, total = 0;
    for (int i = 0; i < plan->blend->count; i++)
        if (is_ok(row + plan->block[i])) best = fmax(best, row[plan->block[i] + SCORE]);
    for (int i = 0; i < plan->blend->count; i++) {
        double *block = row + plan->block[i];
        total += block[WEIGHT] = is_ok(block) ? exp(block[SCORE] - best) : 0;
    }
    for (int i = 0; i < plan->blend->count && total; i++) row[plan->block[i] + WEIGHT] /= total;
}

int hwc_judge_row(const row_plan *plan, double *row, const double *y, const double *regressors,
                  const double *const *views)
{
    const hwc_blend *blend = plan->blend;
    const int64_t start = (int64_t)row[START];
    trials all;
    all.y = y + start, all.regressors = regressors_at(blend, regressors, start);
    plan_trials(&all, blend, views[0], (int64_t)row[LENGTH] - start);
    double *cells = allocate((KNOTS + blend->count) * all.count), flattery[HWC_MAX_CANDIDATES];
    if (!cells) return HWC_NO_MEMORY;
    double *losses = cells + KNOTS * all.count;
    int outcome = HWC_DONE;
    for (int i = 0; i < blend->count && outcome == HWC_DONE; i++) {
        const member m = member_of(plan, row, i);
        if (!is_ok(m.block)) continue;
        const family *kind = family_of(m.own);
        if ((outcome = kind->answer(
                 m.own, m.record,
                 &(questions){views[i], all.regressors, all.queries, all.count, cells, {0}})))
            break;
        evidence known = kind->weigh_evidence(m.own, m.record);
        if (gives_tables(m.own)) known.points = row[LENGTH] - row[START];
        known.estimates += m.block[EFFECT_ESTIMATES];
        flattery[i] =
            sqrt((known.points + known.estimates) / fmax(known.points - known.estimates, 1));
        if (!gives_tables(m.own)) calibrate(row + plan->block[i], &all, views[i], cells, known);
        lose(&m, &all, views[i], cells, losses + i * all.count);
    }
    const double sharpness = SHARPNESS * all.points / (all.points + SHARPNESS_EVIDENCE);
    const double rounding = 1e-13 * fmax(fmax(row[HIGH], -row[LOW]), 1 / HWC_MAX_MAGNITUDE);
    for (int i = 0; i < blend->count && outcome == HWC_DONE; i++) {
        double *block = row + plan->block[i], sum = 0, first = 0, all_first = 0, total = 0;
        if (!is_ok(block)) continue;
        /* A candidate that cannot answer every trial is set against the first on those it can. */
        for (int q = 0; q < all.count; q++) {
            const double own = losses[i * all.count + q], weight = all.recency[q],
                         base = losses[q] + rounding;
            total += weight, all_first += weight * base;
            if (!isnan(own)) sum += weight * (own + rounding), first += weight * base;
        }
        block[LOSS] = sum / first * all_first / total * flattery[i];
        block[SCORE] = log_odds(&blend->candidates[i], row) - sharpness * log(block[LOSS]);
        if (isfinite(block[SCORE])) continue;
        if (i) FAIL(block, HWC_UNSUITED);
        block[SCORE] = block[LOSS] = 0;
    }
    hwc_weigh_row(plan, row);
    free(cells);
    return outcome;
}
