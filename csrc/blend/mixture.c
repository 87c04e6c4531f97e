#include "blend/mixture.h"
#include "blend/spread.h"
#include "combining/combine.h"
#include "simd/kernels.h"

#define WIDENING_LENGTHS 2
#define LEAST_MEAN_SHARE 0.3
#define LEAST_WEIGHT 1e-6
#define FADING_STRETCHES 3
/* A mean of quantiles is never quite zero, though zero may be the commonest value. So where the
 * history has zeros, a quantile is zero if candidates with this much of the weight say so. */
#define ZERO_VOTE 0.33

int hwc_open_mixture(mixture *m, const row_plan *plan, int64_t count)
{
    *m = (mixture){.plan = plan, .count = count};
    m->cells = allocate((3 * KNOTS + 2 + LINKS) * count);
    m->queries = m->cells ? malloc(((size_t)count + 1) * sizeof(query)) : NULL;
    if (!m->queries) return HWC_NO_MEMORY;
    m->tables = m->cells + KNOTS * count;
    m->zeros = m->tables + KNOTS * count;
    m->weights = m->zeros + KNOTS * count;
    m->exposures = m->weights + count;
    m->effects = m->exposures + count;
    for (int64_t q = 0; q < count; q++) m->queries[q] = (query){0, q};
    return HWC_DONE;
}

void hwc_close_mixture(mixture *m)
{
    free(m->cells);
    free(m->queries);
}

/* The first stands in wherever the others have no answer. */
double hwc_forecast_weight(const candidate *c)
{
    if (c->own == c->blend->candidates) return greater(c->state->weight, 1e-100);
    return c->state->weight > LEAST_WEIGHT ? c->state->weight : 0;
}

/* The deviation at the latest lead, and at the last that was tried. */
typedef struct {
    double whole, tried;
} width;

/* Turns a centre and a deviation into a table; steps come in order. Not knowing the estimates
 * widens it. What is added beyond the leads that were tried is normal, and far beyond the history's
 * own length, of which that says nothing, a blend adds no more. Leads count from the last point. */
static void spread_out(const candidate *c, double points, int64_t step, width *so_far,
                       double *restrict cell)
{
    const int64_t missed = c->blend->is_format2 ? 0 : whole(c->series->window.missed, INT32_MAX);
    const int64_t lead = missed + step, tried = tried_leads(c->blend);
    const double centre = cell[CENTRE], own = cell[DEVIATION] * stretch_at(c, lead);
    const double unknown =
        is_alone(c->blend) ? 0 : ESTIMATION_GROWTH * lesser((double)(lead + 1) / points, 1);
    if (!step || (double)lead < WIDENING_LENGTHS * points || is_alone(c->blend))
        so_far->whole = sqrt(own * own * (1 + unknown) + fabs(cell[DOUBT]));
    if (lead < tried) so_far->tried = so_far->whole;
    /* The last lead that was tried lies within the gap, so its width is taken to be a walk's. */
    else if (!step) so_far->tried = so_far->whole * sqrt((double)tried / (double)(lead + 1));
    const double shaped = lesser(so_far->tried, so_far->whole);
    for (int k = 0; k < KNOTS; k++)
        cell[k] = centre + shaped * c->state->shape[k] + (so_far->whole - shaped) * hwc_knot_z[k];
}

/* Cutting a distribution off would raise its mean, which was the unbiased one, so it is scaled back
 * down; though not to nothing where that mean was zero or less. */
static void cut_at_zero(double *table)
{
    const double before = hwc_table_mean(table);
    for (int k = 0; k < KNOTS; k++) table[k] = at_least(table[k], 0);
    const double after = hwc_table_mean(table);
    const double share = after > 0 ? clamp(before / after, LEAST_MEAN_SHARE, 1) : 1;
    for (int k = 0; k < KNOTS; k++) table[k] *= share;
}

/* Trials look too few steps ahead to show what ignoring a year costs further on. So for each
 * further stretch of that length, a candidate without it keeps only this share of its weight. */
static double doubt_of_the_year(const row_plan *plan, const double *row)
{
    double share = 1;
    for (int index = 0; index < plan->blend->count; index++) {
        const candidate c = candidate_of(plan, row, index);
        if (!knows_the_year(&c)) continue;
        if (2 * (double)tried_leads(plan->blend) > c.own->year) return 1;
        share -= c.state->weight;
    }
    return greater(share, LEAST_WEIGHT);
}

/* The kernel is faster, but rounds differently from what format 2 forecast with. */
static void table_from_scale(const candidate *c, double *table)
{
    if (c->blend->is_format2) {
        for (int k = 0; k < KNOTS; k++) table[k] = from_scale(c, table[k]);
        return;
    }
    for (int k = 0; k < KNOTS; k++) table[k] = lesser(LARGEST_EXPONENT, table[k]);
    hwc_kernels()->exponentials(table, KNOTS);
    for (int k = 0; k < KNOTS; k++) table[k] = at_least(table[k] - c->state->shift, 0);
}

static void put_in_units(const candidate *c, adjustment by, double *table)
{
    if (by.factor != 1 || by.offset)
        for (int k = 0; k < KNOTS; k++) table[k] = table[k] * by.factor + by.offset;
    if (c->own->scale == HWC_PLAIN) return;
    table_from_scale(c, table);
    const double ceiling = CEILING * greater(table[MEDIAN], c->series->reading.high);
    for (int k = 0; k < KNOTS; k++) table[k] = lesser(table[k], ceiling);
}

static int has_zeros(const series_state *series, double floor)
{
    return floor == 0 && series->reading.low == 0;
}

static void add_table(const double *restrict cell, double floor, double share,
                      double *restrict table)
{
    for (int k = 0; k < KNOTS; k++) table[k] += share * (at_least(cell[k], floor) - table[k]);
}

/* Adds the answers in the cells to the running means in the tables. */
static void add_candidate(const mixture *m, const candidate *c, setting ahead, double floor,
                          double doubt)
{
    const void *memo = m->memos ? m->memos[c->own - c->blend->candidates] : NULL;
    const evidence known = family_of(c->own)->weigh_evidence(c->own, c->record, memo);
    const double points = greater(known.points, 1);
    const double usual_weight = hwc_forecast_weight(c), tried = (double)tried_leads(c->blend);
    const int fades = doubt != 1 && !knows_the_year(c);
    width so_far = {0, 0};
    for (int64_t h = 0; h < m->count; h++) {
        double *cell = m->cells + h * KNOTS, *table = m->tables + h * KNOTS;
        if (isnan(cell[0])) continue;
        const double stretches = fades ? clamp((double)h / tried - 1, 0, FADING_STRETCHES) : 0;
        const double weight = stretches ? usual_weight * pow(doubt, stretches) : usual_weight;
        if (!gives_tables(c->own)) spread_out(c, points, h, &so_far, cell);
        put_in_units(c, hwc_adjustment(c, ahead, h), cell);
        if (cell[0] < floor && !gives_tables(c->own)) cut_at_zero(cell);
        m->weights[h] += weight;
        add_table(cell, floor, weight / m->weights[h], table);
        for (int k = 0; k < KNOTS && has_zeros(c->series, floor); k++)
            m->zeros[h * KNOTS + k] += cell[k] <= 0 ? weight : 0;
    }
}

static void finish_tables(const mixture *m, const series_state *series, const double *regressors,
                          double floor)
{
    const series_reading reading = reading_of(m->plan->blend, series);
    const int64_t now = next_position(&series->window);
    for (int64_t h = 0; h < m->count; h++) {
        double *table = m->tables + h * KNOTS;
        for (int k = 0; k < KNOTS && has_zeros(series, floor); k++)
            if (m->zeros[h * KNOTS + k] > ZERO_VOTE * m->weights[h]) table[k] = 0;
        for (int k = 1; k < KNOTS; k++) table[k] = at_least(table[k], table[k - 1]);
        if (!m->weights[h]) fill(table, NAN, KNOTS);
        if (hwc_is_closed(&reading, now + h, regressors_at(reading.regressors, regressors, h)))
            fill(table, series->reading.rest, KNOTS);
    }
}

int hwc_mix(const mixture *m, const double *row, const double *regressors, double floor)
{
    const int looks_far = m->count > tried_leads(m->plan->blend);
    const double doubt = looks_far ? doubt_of_the_year(m->plan, row) : 1;
    questions asked = {NULL, regressors, m->queries, m->count, .cells = m->cells};
    if (m->plan->blend->is_format2) asked.normal = normal_quantile_in_format2;
    const stretch times = {next_position(&series_of(row)->window), m->count, regressors};
    const setting ahead = hwc_setting_of(m->plan, row, times, RESUMING, m->effects);
    fill(m->tables, 0, KNOTS * m->count);
    fill(m->zeros, 0, KNOTS * m->count);
    fill(m->weights, 0, m->count);
    for (int index = 0; index < m->plan->blend->count; index++) {
        const candidate c = candidate_of(m->plan, row, index);
        if (!hwc_forecast_weight(&c)) continue;
        asked.exposures = hwc_exposures(&c, ahead, m->exposures);
        asked.memo = m->memos ? m->memos[index] : NULL;
        const int outcome = family_of(c.own)->answer(c.own, c.record, &asked);
        if (outcome != HWC_DONE) return outcome;
        add_candidate(m, &c, ahead, floor, doubt);
    }
    finish_tables(m, series_of(row), regressors, floor);
    return HWC_DONE;
}
