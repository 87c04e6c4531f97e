/* Times at which nothing is sold, now and in future: by a regressor, or by the place in a season.
 */
#include "reading/draft.h"
#include "reading/evidence.h"

typedef struct {
    double zeros, sales;
} tally;

static int is_idle(const draft *d, int64_t t) { return d->points[t] == d->reading->state->rest; }

static void count_point(tally *counts, const draft *d, int64_t t)
{
    counts->zeros += is_idle(d, t);
    counts->sales += !is_idle(d, t) && !isnan(d->points[t]);
}

static tally count_points(const draft *d, int64_t first)
{
    tally counts = {0, 0};
    for (int64_t t = first; t < d->length; t++) count_point(&counts, d, t);
    return counts;
}

static int64_t place_of(int64_t t, int64_t period)
{
    const int64_t place = t % period;
    return place < 0 ? place + period : place;
}

int hwc_is_closed(const series_reading *reading, int64_t t, const double *x)
{
    const reading_state *state = reading->state;
    const double *ring = reading->closed_until;
    if ((double)t >= state->stopped_from && (double)t < state->stopped_until) return 1;
    for (int k = 0; k < reading->seasons; ring += reading->period[k++]) {
        const double until = ring[place_of(t, reading->period[k])];
        if (until && (double)t < until) return 1;
    }
    const int64_t column = whole(state->shut_column, reading->regressors);
    return column && x[column - 1] == state->shut_value;
}

void hwc_reopen(const series_reading *reading, int64_t t, double from)
{
    double *ring = reading->closed_until;
    for (int k = 0; k < reading->seasons; ring += reading->period[k++]) {
        double *until = ring + t % reading->period[k];
        *until = fmin(*until, from);
    }
    reading->state->stopped_until = fmin(reading->state->stopped_until, from);
}

/* A recent sale at a closed time is an outlier. */
static void blank_closed(draft *d, int64_t recent)
{
    for (int64_t t = d->first; t < d->length; t++) {
        const double *x = regressors_at(d->reading->regressors, d->regressors, t);
        if (isnan(d->points[t]) || !hwc_is_closed(d->reading, t, x)) continue;
        if (t >= recent && !is_idle(d, t))
            hwc_add_finding(d, (finding){HWC_OUTLIER, t, t + 1, .strength = 0});
        d->points[t] = left_out_point();
    }
}

static int has_only_strays(tally own, tally all)
{
    return own.zeros && own.sales <= RARE * own.zeros * all.sales / (all.zeros + all.sales);
}

/* Stray sales weaken the evidence by the number of ways in which they could lie. */
static double log_chance(tally closed, tally all)
{
    const double of_zeros =
        hwc_log_chance_of_zeros(closed.zeros, all.zeros - closed.zeros, all.sales);
    return of_zeros + hwc_log_ways(closed.zeros + closed.sales, closed.sales);
}

/* The value is a column's lowest or highest, as that of a flag is. */
static int find_closing_flag(draft *d, int64_t recent)
{
    const int columns = d->reading->regressors;
    const tally all = count_points(d, recent);
    double most = 0;
    for (int side = 0; side < 2 * columns; side++) {
        const double sign = side % 2 ? -1 : 1;
        double extreme = -HUGE_VAL;
        tally closed = {0, 0};
        for (int64_t t = recent; t < d->length; t++) {
            if (isnan(d->points[t])) continue;
            const double value = sign * d->regressors[t * columns + side / 2];
            if (value > extreme) {
                extreme = value;
                closed = (tally){0, 0};
            }
            if (value == extreme) count_point(&closed, d, t);
        }
        /* One zero shows no rule. */
        if (closed.zeros <= fmax(most, 1) || !has_only_strays(closed, all)) continue;
        if (!hwc_is_unlikely(log_chance(closed, all), log(2 * columns))) continue;
        most = closed.zeros;
        d->reading->state->shut_column = side / 2 + 1;
        d->reading->state->shut_value = sign * extreme;
    }
    return most > 0;
}

/* Returns when the place's last run of sales began, unless that is one stray sale; else infinity.
 */
static double find_opening(const draft *d, int64_t first, int64_t period)
{
    double opening = HUGE_VAL, sales = 0, size = 0;
    for (int64_t t = first; t < d->length; t += period) {
        if (isnan(d->points[t])) continue;
        sales = is_idle(d, t) ? 0 : sales + 1;
        if (sales != 1) continue;
        opening = (double)t;
        size = fabs(d->points[t] - d->reading->state->rest);
    }
    return sales > 1 || (sales && size >= d->reading->state->least_opening) ? opening : HUGE_VAL;
}

/* The places of a season are judged together, so that two cycles can show a long closed stretch. */
static int find_closed_places(draft *d, int64_t recent, int64_t period, double *ring)
{
    const tally all = count_points(d, recent);
    tally closed = {0, 0};
    double places = 0;
    for (int64_t first = recent; first < smaller(recent + period, d->length); first++) {
        const double until = find_opening(d, first, period);
        tally own = {0, 0};
        for (int64_t t = first; t < d->length && (double)t < until; t += period)
            count_point(&own, d, t);
        if (own.zeros < 2 || !has_only_strays(own, all)) continue;
        /* A place that has opened chose its own time, so it has to be unlikely on its own. */
        if (until < HUGE_VAL && !hwc_is_unlikely(log_chance(own, all), log((double)period)))
            continue;
        ring[first % period] = until;
        closed.zeros += own.zeros;
        closed.sales += own.sales;
        places++;
    }
    const double tries = hwc_log_ways((double)period, places);
    if (places && hwc_is_unlikely(log_chance(closed, all), tries)) return 1;
    fill(ring, 0, period);
    return 0;
}

/* The geometric mean of the sizes of other values than zero and `idle`; outliers hardly move it. */
static double typical_sale(const draft *d, int64_t recent, double idle)
{
    double logs = 0, sales = 0;
    for (int64_t t = recent; t < d->length; t++) {
        const double y = d->points[t];
        if (!(fabs(y) > 0) || y == idle) continue;
        logs += log(fabs(y));
        sales++;
    }
    return sales ? exp(logs / sales) : 0;
}

/* A series may idle just above zero, as a meter does on standby. Returns whether it idles at all.
 */
static int find_rest(const draft *d, int64_t recent)
{
    double least = HUGE_VAL, repeats = 0;
    for (int64_t t = recent; t < d->length; t++) {
        const double size = fabs(d->points[t]);
        repeats = size < least ? 0 : repeats + (size == least);
        if (size < least) least = size;
    }
    if (!repeats) return 0;
    const double least_opening = RARE * typical_sale(d, recent, least);
    if (least >= least_opening) return 0;
    d->reading->state->rest = least;
    d->reading->state->least_opening = least_opening;
    return 1;
}

static int64_t find_first_sale(const draft *d, int64_t from)
{
    while (from < d->length && (is_idle(d, from) || isnan(d->points[from]))) from++;
    return from;
}

void hwc_find_closed_times(draft *d, int64_t recent)
{
    const series_reading *reading = d->reading;
    if (!find_rest(d, recent)) return;
    int any = find_closing_flag(d, recent);
    if (any) blank_closed(d, recent);
    const int64_t span = d->length - find_first_sale(d, recent);
    const double sales = count_points(d, recent).sales;
    double *ring = reading->closed_until;
    for (int k = 0; k < reading->seasons; ring += reading->period[k++]) {
        /* Enough must be left to estimate the season: two cycles, and a point for each factor. */
        if (span < 2 * reading->period[k] || sales < (double)reading->period[k]) continue;
        if (!find_closed_places(d, recent, reading->period[k], ring)) continue;
        blank_closed(d, recent);
        any = 1;
    }
    if (!any) reading->state->rest = 0;
}
