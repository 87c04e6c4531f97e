/* The distribution of a blend: the weighted mean of its candidates' quantiles. */
#include "base/destination.h"
#include "blending/spread.h"
#include "blending/update.h"
#include "blending/zeros.h"
#include "combining/combine.h"

#define WIDENING_LENGTHS 2
#define LEAST_MEAN_SHARE 0.3
#define LEAST_WEIGHT 1e-6
#define FADING_STRETCHES 3
/* A mean of quantiles is never quite zero, though zero may be the commonest value. So where the
 * history has zeros, a quantile is zero if candidates with this much of the weight say so. */
#define ZERO_VOTE 0.33

typedef struct {
    row_plan plan;
    int64_t count;
    query *queries;
    double *cells, *tables, *zeros; /* per query */
    double *weights;                /* of the candidates that had an answer */
    room scratch;
} workspace;

static int open_workspace(workspace *w, const hwc_blend *blend, int64_t count, int per_table)
{
    *w = (workspace){.plan = hwc_plan_row(blend), .count = count};
    w->cells = allocate((KNOTS + 2 * per_table + 1) * count);
    w->queries = w->cells ? malloc(((size_t)count + 1) * sizeof(query)) : NULL;
    if (!w->queries) return HWC_NO_MEMORY;
    w->weights = w->cells + KNOTS * count, w->tables = w->weights + count;
    w->zeros = w->tables + per_table * count;
    for (int64_t q = 0; q < count; q++) w->queries[q] = (query){0, q};
    return HWC_DONE;
}

static int close_workspace(workspace *w, int outcome)
{
    free(w->cells), free(w->queries);
    return outcome;
}

/* The deviation at the latest lead, and at the last that was tried. */
typedef struct {
    double whole, tried;
} width;

/* Turns a centre and a deviation into a table; leads come in order. Not knowing the estimates
 * widens it. What is added beyond the leads that were tried is normal, and far beyond the history's
 * own length, of which that says nothing, a blend adds no more. */
static void spread_out(const member *m, double points, int64_t lead, width *so_far, double *cell)
{
    const double centre = cell[CENTRE], own = cell[DEVIATION] * stretch_at(m, lead);
    const double unknown =
        is_alone(m->blend) ? 0 : ESTIMATION_GROWTH * fmin((double)(lead + 1) / points, 1);
    if ((double)lead < WIDENING_LENGTHS * points || is_alone(m->blend))
        so_far->whole = sqrt(own * own * (1 + unknown) + fabs(cell[DOUBT]));
    if (lead < tried_leads(m->blend)) so_far->tried = so_far->whole;
    const double shaped = fmin(so_far->tried, so_far->whole);
    for (int k = 0; k < KNOTS; k++)
        cell[k] = centre + shaped * m->block[SHAPE + k] + (so_far->whole - shaped) * hwc_knot_z[k];
}

/* Cutting a distribution off would raise its mean, which was the unbiased one, so it is scaled back
 * down; though not to nothing where that mean was zero or less. */
static void cut_at_zero(double *table)
{
    const double before = hwc_table_mean(table);
    for (int k = 0; k < KNOTS; k++) table[k] = at_least(table[k], 0);
    const double after = hwc_table_mean(table),
                 share = after > 0 ? clamp(before / after, LEAST_MEAN_SHARE, 1) : 1;
    for (int k = 0; k < KNOTS; k++) table[k] *= share;
}

static int knows_the_year(const member *m)
{
    return m->own->year && m->block[year_at(m->blend, m->own)];
}

/* Trials look too few steps ahead to show what ignoring a year costs further on. So for each
 * further stretch of that length, a candidate without it keeps only this share of its weight. */
static double doubt_of_the_year(const row_plan *plan, const double *row)
{
    double share = 1;
    for (int index = 0; index < plan->blend->count; index++) {
        const member m = member_of(plan, row, index);
        if (!knows_the_year(&m)) continue;
        if (2 * (double)tried_leads(plan->blend) > m.own->year) return 1;
        share -= m.block[WEIGHT];
    }
    return fmax(share, LEAST_WEIGHT);
}

static int tabulate(workspace *w, const double *row, const double *regressors, double floor)
{
    const hwc_blend *blend = w->plan.blend;
    const int64_t now = whole(row[LENGTH], INT64_MAX / 2);
    const double doubt = doubt_of_the_year(&w->plan, row), tried = (double)tried_leads(blend);
    fill(w->weights, 0, (2 * KNOTS + 1) * w->count);
    for (int index = 0; index < blend->count; index++) {
        const member m = member_of(&w->plan, row, index);
        const family *kind = family_of(m.own);
        /* The first stands in wherever the others have no answer. */
        const double full = index ? m.block[WEIGHT] : fmax(m.block[WEIGHT], 1e-100);
        if (index && !(full > LEAST_WEIGHT)) continue;
        if (kind->answer(
                m.own, m.record,
                &(questions){NULL, regressors, w->queries, w->count, w->cells, w->scratch}))
            return HWC_NO_MEMORY;
        const double points = fmax(kind->weigh_evidence(m.own, m.record).points, 1);
        width so_far = {0, 0};
        for (int64_t h = 0; h < w->count; h++) {
            double *cell = w->cells + h * KNOTS, *table = w->tables + h * KNOTS;
            if (isnan(cell[0])) continue;
            const double weight =
                doubt == 1 || knows_the_year(&m)
                    ? full
                    : full * pow(doubt, clamp((double)h / tried - 1, 0, FADING_STRETCHES));
            if (!gives_tables(m.own)) spread_out(&m, points, h, &so_far, cell);
            const double effect = hwc_effect(&m, now + h, regressors_at(blend, regressors, h));
            const double median = from_scale(&m, cell[MEDIAN] + effect),
                         share = weight / (w->weights[h] += weight);
            for (int k = 0; k < KNOTS; k++) cell[k] = in_units(&m, cell[k] + effect, median);
            if (cell[0] < floor && !gives_tables(m.own)) cut_at_zero(cell);
            for (int k = 0; k < KNOTS; k++) {
                const double value = at_least(cell[k], floor);
                table[k] += share * (value - table[k]);
                w->zeros[h * KNOTS + k] += value == 0 ? weight : 0;
            }
        }
    }
    for (int64_t h = 0; h < w->count; h++) {
        double *table = w->tables + h * KNOTS;
        for (int k = 0; k < KNOTS && floor == 0 && row[LOW] == 0; k++)
            if (w->zeros[h * KNOTS + k] > ZERO_VOTE * w->weights[h]) table[k] = 0;
        for (int k = 1; k < KNOTS; k++) table[k] = at_least(table[k], table[k - 1]);
        if (!w->weights[h]) fill(table, NAN, KNOTS);
        if (hwc_is_closed(blend, row, now + h, regressors_at(blend, regressors, h)))
            fill(table, 0, KNOTS);
    }
    return HWC_DONE;
}

static double floor_of(const hwc_blend *blend, const double *row, int floors)
{
    return floors && row[NONNEGATIVE] && !is_alone(blend) ? 0 : -HUGE_VAL;
}

static int is_exact(const hwc_blend *blend)
{
    return is_alone(blend) && family_of(blend->candidates)->quantile;
}

static void forecast_exactly(const member *m, const hwc_request *request, const destination *out)
{
    const family *kind = family_of(m->own);
    fill(out->mean, kind->mean(m->own, m->record), request->horizon);
    for (int i = 0; i < request->levels; i++) {
        fill(out->lower + i * out->stride, kind->quantile(m->own, m->record, request->tail[i]),
             request->horizon);
        fill(out->upper + i * out->stride, kind->quantile(m->own, m->record, 1 - request->tail[i]),
             request->horizon);
    }
}

int hwc_blend_forecast(const hwc_blend *blend, const double *table, int64_t first, int64_t last,
                       const hwc_request *request, hwc_cancel cancel)
{
    workspace w;
    int outcome = open_workspace(&w, blend, is_exact(blend) ? 0 : request->horizon, KNOTS);
    for (int64_t series = first; series < last && outcome == HWC_DONE; series++) {
        const double *row = table + series * w.plan.width,
                     floor = floor_of(blend, row, request->floors);
        const destination out = destination_of(request, series);
        const member only = member_of(&w.plan, row, 0);
        if (!is_ok(row)) blank(request, &out);
        else if (is_exact(blend)) forecast_exactly(&only, request, &out);
        else
            outcome = tabulate(&w, row,
                               regressors_at(blend, request->regressors, series * request->horizon),
                               floor);
        for (int64_t h = 0; h < w.count && is_ok(row) && outcome == HWC_DONE; h++) {
            const double *quantiles = w.tables + h * KNOTS;
            out.mean[h] = at_least(hwc_table_mean(quantiles), floor);
            for (int i = 0; i < request->levels; i++) {
                out.lower[i * out.stride + h] =
                    at_least(hwc_table_at(quantiles, -request->z[i]), floor);
                out.upper[i * out.stride + h] =
                    at_least(hwc_table_at(quantiles, request->z[i]), floor);
            }
        }
        if (is_cancelled(cancel)) outcome = HWC_CANCELLED;
    }
    return close_workspace(&w, outcome);
}

double hwc_blend_next(const row_plan *plan, const double *row, const double *regressors,
                      room scratch)
{
    const member only = member_of(plan, row, 0);
    if (is_exact(plan->blend)) return family_of(only.own)->mean(only.own, only.record);
    double cells[KNOTS], sums[2 * KNOTS + 1];
    query next = {0, 0};
    workspace w = {*plan, 1, &next, cells, sums + 1, sums + 1 + KNOTS, sums, scratch};
    const double floor = floor_of(plan->blend, row, 1);
    return tabulate(&w, row, regressors, floor) ? NAN : at_least(hwc_table_mean(w.tables), floor);
}

/* Gives the paths that fall to a candidate the correlation of its errors, at unit variance. */
static int correlate(const member *m, double from, double to, const double *picks, int64_t paths,
                     int64_t horizon, double *values, double *deviation)
{
    const family *kind = family_of(m->own);
    double variance = 0;
    fill(deviation, 0, horizon);
    deviation[0] = 1;
    int outcome = kind->respond(m->own, m->record, 1, horizon, deviation);
    for (int64_t h = 0; h < horizon; h++)
        deviation[h] = sqrt(variance += deviation[h] * deviation[h]);
    for (int64_t p = 0; p < paths && outcome == HWC_DONE; p++, values += horizon) {
        if (!(picks[p] >= from && picks[p] < to)) continue;
        outcome = kind->respond(m->own, m->record, 1, horizon, values);
        for (int64_t h = 0; h < horizon; h++) values[h] /= deviation[h];
    }
    return outcome;
}

/* Each step has the blend's own distribution; how steps hang together comes from one candidate. */
int hwc_blend_simulate(const hwc_blend *blend, const double *row, const double *regressors,
                       const double *picks, int64_t paths, int64_t horizon, double *values)
{
    workspace w;
    const double floor = floor_of(blend, row, 1);
    int outcome = open_workspace(&w, blend, horizon, KNOTS);
    if (outcome == HWC_DONE) outcome = tabulate(&w, row, regressors, floor);
    double from = 0;
    for (int index = 0; index < blend->count && outcome == HWC_DONE; index++) {
        const member m = member_of(&w.plan, row, index);
        if (m.block[WEIGHT] > 0 && !gives_tables(m.own))
            outcome =
                correlate(&m, from, from + m.block[WEIGHT], picks, paths, horizon, values, w.cells);
        from += m.block[WEIGHT];
    }
    const member only = member_of(&w.plan, row, 0);
    for (int64_t i = 0; i < paths * horizon && outcome == HWC_DONE; i++)
        values[i] = is_exact(blend)
                        ? family_of(only.own)->quantile(only.own, only.record,
                                                        hwc_normal_probability(values[i]))
                        : at_least(hwc_table_at(w.tables + i % horizon * KNOTS, values[i]), floor);
    return close_workspace(&w, outcome);
}

int hwc_blend_backcast(const hwc_blend *blend, const double *row, const double *y,
                       const double *regressors, int64_t length, const int64_t *origins,
                       int64_t count, int64_t horizon, double *values)
{
    const int64_t start = whole(row[START], length),
                  now = y ? start : whole(row[LENGTH], INT64_MAX / 2);
    fill(values, NAN, count * horizon);
    while (count && *origins < start) origins++, count--, values += horizon;
    workspace w;
    int outcome = open_workspace(&w, blend, count * horizon, 0);
    double *z = allocate(length - start);
    if (!z) outcome = HWC_NO_MEMORY;
    for (int64_t q = 0; q < w.count && outcome == HWC_DONE; q++)
        w.queries[q] = (query){origins[q / horizon] - start, q % horizon}, w.weights[q] = 0;
    for (int index = 0; index < blend->count && outcome == HWC_DONE; index++) {
        const member m = member_of(&w.plan, row, index);
        const double weight = index ? m.block[WEIGHT] : fmax(m.block[WEIGHT], 1e-100),
                     *x = regressors_at(blend, regressors, start);
        if (index && !(weight > LEAST_WEIGHT)) continue;
        if (y) hwc_view(&m, start, y + start, x, length - start, z);
        outcome = family_of(m.own)->answer(
            m.own, m.record, &(questions){y ? z : NULL, x, w.queries, w.count, w.cells, {0}});
        for (int64_t q = 0; q < w.count && outcome == HWC_DONE; q++) {
            const int64_t t = now + target_of(w.queries[q]);
            const double *cell = w.cells + q * KNOTS, *inputs = regressors_at(blend, regressors, t);
            if (isnan(cell[0])) continue;
            const double centre = gives_tables(m.own) ? hwc_table_mean(cell) : cell[CENTRE];
            const double value = hwc_is_closed(blend, row, t, inputs)
                                     ? 0
                                     : from_scale(&m, centre + hwc_effect(&m, t, inputs));
            values[q] = w.weights[q]
                            ? values[q] + weight / (w.weights[q] + weight) * (value - values[q])
                            : value;
            w.weights[q] += weight;
        }
    }
    free(z);
    return close_workspace(&w, outcome);
}
