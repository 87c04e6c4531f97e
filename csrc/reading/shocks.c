/* Measures departures, sets outliers aside, and has steps looked for in what is left. */
#include "reading/shocks.h"
#include "reading/evidence.h"
#include "series/medians.h"
#include "series/order.h"

/* How a series is measured, and room to do so. */
typedef struct {
    int has_logs, is_sparse;
    double least_sale;
    departures of_logs;
    double *z, *scratch;
} gauge;

/* Where zeros are common they are no departure, and sales are judged among themselves. */
static void survey_points(const shock_search *s, gauge *g)
{
    double zeros = 0, points = 0;
    g->least_sale = HUGE_VAL;
    for (int64_t t = 0; t < s->length; t++) {
        points += !isnan(s->points[t]);
        zeros += s->points[t] == 0;
        if (s->points[t] != 0 && s->points[t] < g->least_sale) g->least_sale = s->points[t];
    }
    g->has_logs = g->least_sale > 0;
    g->is_sparse = g->has_logs && zeros > (1 - USUAL_SHARE) * points;
}

static int any_beyond(const double *sizes, int64_t count, double limit)
{
    for (int64_t i = 0; i < count; i++)
        if (fabs(sizes[i]) > limit) return 1;
    return 0;
}

static void keep_lesser(const shock_search *s, double *sizes, const double *of_logs)
{
    for (int64_t t = 0; t < s->length; t++)
        if (s->points[t] > 0 && fabs(of_logs[t]) < fabs(sizes[t])) sizes[t] = of_logs[t];
}

/* Noise that grows with the level is no departure, so only what shows in logarithms too counts. */
static void confirm_in_logs(shock_search *s, gauge *g, int64_t period)
{
    copy(g->z, s->points, s->length);
    hwc_kernels()->logarithms(g->z, s->length);
    hwc_measure_departures(g->z, s->length, period, 0, &g->of_logs, g->scratch);
    keep_lesser(s, s->found.spike, g->of_logs.spike);
    keep_lesser(s, s->found.step, g->of_logs.step);
}

/* Returns whether there were enough points to judge. */
static int measure(shock_search *s, gauge *g)
{
    for (int64_t t = 0; t < s->length; t++)
        g->z[t] = g->is_sparse && s->points[t] == 0 ? NAN : s->points[t];
    /* Sparse sales come in units, and too few of them fall on each place to show a season. */
    const double resolution = g->is_sparse ? g->least_sale : 0;
    const int64_t period = g->is_sparse ? 1 : s->period;
    hwc_measure_departures(g->z, s->length, period, resolution, &s->found, g->scratch);
    if (!s->found.count) return 0;
    const double cycles = (double)s->length / (double)period;
    s->unlikely = hwc_unlikely_size(s->found.count, (double)s->found.count / cycles);
    const int any_large = any_beyond(s->found.spike, s->length, HWC_TRIM) ||
                          any_beyond(s->found.step, s->length, s->unlikely);
    if (g->has_logs && any_large) confirm_in_logs(s, g, period);
    if (any_large) hwc_discount_gaps(s->points, s->length, &s->found, g->scratch);
    return 1;
}

/* A move is measured against the point before, and against the far end of the side. */
static void mark_moves(const shock_search *s, int column, double *scratch)
{
    const int columns = s->d->reading->regressors;
    const double *x = s->d->regressors + s->d->first * columns + column;
    double *moves = scratch, *sorted = scratch + s->length;
    for (int64_t t = 0; t < s->length; t++) {
        const int64_t near = larger(t - 1, 0);
        const int64_t far = t < SIDE ? smaller(t + SIDE, s->length - 1) : t - SIDE;
        const double from_near = fabs(x[t * columns] - x[near * columns]);
        const double from_far = fabs(x[t * columns] - x[far * columns]);
        /* Beside a gap a regressor may be missing. */
        moves[t] = greater(from_near, greater(from_far, 0));
    }
    copy(sorted, moves, s->length);
    const double large = hwc_select(sorted, s->length, (int64_t)((1 - RARE) * (double)s->length));
    for (int64_t t = 0; t < s->length; t++)
        if (moves[t] > 0 && moves[t] >= large) s->moves[t] = 1;
}

/* What comes back a cycle earlier or later is the season's. */
static int recurs(const shock_search *s, const double *sizes, int64_t t)
{
    int64_t lags[MOST_LAGS];
    for (int i = hwc_repeating_lags(s->d->reading, lags); i--;) {
        if (t >= lags[i] && sizes[t - lags[i]] / sizes[t] > COMPARABLE) return 1;
        if (t + lags[i] < s->length && sizes[t + lags[i]] / sizes[t] > COMPARABLE) return 1;
    }
    return 0;
}

int hwc_is_shock(const shock_search *s, const double *sizes, int64_t t)
{
    return fabs(sizes[t]) > s->unlikely && !s->moves[t] && !recurs(s, sizes, t);
}

void hwc_add_shock(const shock_search *s, finding found)
{
    found.first += s->d->first;
    found.end += s->d->first;
    hwc_add_finding(s->d, found);
}

/* Neighbours make one finding. Returns whether there was any. */
static int find_outliers(const shock_search *s)
{
    int any = 0;
    for (int64_t t = 0; t < s->length; t++) {
        finding found = {HWC_OUTLIER, .first = t};
        for (; t < s->length && hwc_is_shock(s, s->found.spike, t); t++)
            found.strength = fmax(found.strength, fabs(s->found.spike[t]));
        if (t == found.first) continue;
        found.end = t;
        hwc_add_shock(s, found);
        any = 1;
    }
    return any;
}

/* Outliers count too: where there were some, lesser ones will have passed. */
static double wildness(const shock_search *s)
{
    double energy = 0;
    for (int64_t t = 0; t < s->length; t++) {
        const double excess = at_least(fabs(s->found.spike[t]) - HWC_TRIM, 0);
        energy += excess * excess;
    }
    return log1p(fmin(energy / (double)s->found.count, HWC_MAX_MAGNITUDE));
}

static void search(shock_search *s, gauge *g)
{
    draft *d = s->d;
    survey_points(s, g);
    if (!measure(s, g)) return;
    d->reading->state->wild = wildness(s);
    fill(s->moves, 0, s->length);
    for (int column = 0; column < d->reading->regressors; column++)
        mark_moves(s, column, g->scratch);
    if (find_outliers(s)) {
        hwc_blank_findings(d->reading, 0, d->length, d->points);
        if (!measure(s, g)) return;
    }
    /* A step cannot be added to the past of a sparse series without moving its zeros. */
    if (!g->is_sparse) hwc_find_steps(s);
}

int hwc_find_shocks(draft *d)
{
    const int64_t length = d->length - d->first, size = DEPARTURE_ARRAYS * length;
    double *memory = allocate(2 * size + (2 + DEPARTURES_SCRATCH) * length);
    if (!memory) return HWC_NO_MEMORY;
    shock_search s = {.d = d,
                      .points = d->points + d->first,
                      .length = length,
                      .period = hwc_longest_full_season(d->reading, length),
                      .found = hwc_departures_in(memory, length),
                      .moves = memory + 2 * size};
    gauge g = {.of_logs = hwc_departures_in(memory + size, length),
               .z = s.moves + length,
               .scratch = s.moves + 2 * length};
    search(&s, &g);
    free(memory);
    return HWC_DONE;
}
