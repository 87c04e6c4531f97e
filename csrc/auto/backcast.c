/* Central forecasts from origins in the past, of which fitted values are the nearest. */
#include "blend/mixture.h"
#include "blend/spread.h"

/* Queries count from `now`, as `regressors`, `factors` and `offsets` do. */
typedef struct {
    questions asked;
    int64_t now;
    double *factors, *offsets;
    double *weights, *values; /* for each query */
} look_back;

static void add_centres(const candidate *c, const look_back *look)
{
    const series_reading reading = reading_of(c->blend, c->series);
    const double weight = hwc_forecast_weight(c);
    for (int64_t q = 0; q < look->asked.count; q++) {
        const int64_t target = target_of(look->asked.queries[q]);
        const double *cell = look->asked.cells + q * KNOTS;
        if (isnan(cell[0])) continue;
        const double *x = regressors_at(reading.regressors, look->asked.regressors, target);
        const double centre = gives_tables(c->own) ? hwc_table_mean(cell) : cell[CENTRE];
        const int is_closed = hwc_is_closed(&reading, look->now + target, x);
        const double value =
            is_closed ? reading.state->rest
                      : from_scale(c, centre * look->factors[target] + look->offsets[target]);
        const double share = weight / (look->weights[q] + weight);
        if (look->weights[q]) look->values[q] += share * (value - look->values[q]);
        else look->values[q] = value;
        look->weights[q] += weight;
    }
}

int hwc_blend_backcast(const hwc_blend *blend, const double *row, const double *y,
                       const double *regressors, int64_t length, const int64_t *origins,
                       int64_t count, int64_t horizon, double *values)
{
    const row_plan plan = hwc_plan_row(blend);
    const window_state *window = &series_of(row)->window;
    const int64_t start = whole(window->start, length);
    fill(values, NAN, count * horizon);
    int64_t early = 0;
    while (early < count && origins[early] < start) early++;
    if (early == count) return HWC_DONE;

    const int64_t total = (count - early) * horizon, reach = origins[count - 1] - start + horizon;
    /* Averages of regressors begin with the window. */
    const int64_t span = larger(length, start + reach);
    double *z = allocate(length - start + 2 * reach + (KNOTS + 1) * total + LINKS * span);
    query *queries = z ? malloc((size_t)total * sizeof(query)) : NULL;
    int outcome = queries ? HWC_DONE : HWC_NO_MEMORY;
    look_back look = {.now = y ? start : next_position(window), .values = values + early * horizon};
    setting at = {0};
    if (outcome == HWC_DONE) {
        const double *x = regressors_at(blend->regressors, regressors, start);
        look.factors = z + length - start;
        look.offsets = look.factors + reach;
        look.weights = look.offsets + reach;
        look.asked =
            (questions){y ? z : NULL, x, queries, total, look.weights + total, .start = start};
        const stretch times = {look.now - start, span, regressors};
        double *effects = look.asked.cells + KNOTS * total;
        at = hwc_setting_after(
            &plan, hwc_setting_of(&plan, row, times, y ? AFRESH : RESUMING, effects), start);
        fill(look.weights, 0, total);
        for (int64_t q = 0; q < total; q++)
            queries[q] = (query){origins[early + q / horizon] - start, q % horizon};
    }
    for (int index = 0; index < blend->count && outcome == HWC_DONE; index++) {
        const candidate c = candidate_of(&plan, row, index);
        if (!hwc_forecast_weight(&c)) continue;
        at.times.count = length - start;
        if (y) hwc_view(&c, at, y + start, z);
        at.times.count = reach;
        hwc_way_back(&c, at, look.factors, look.offsets);
        outcome = family_of(c.own)->answer(c.own, c.record, &look.asked);
        if (outcome == HWC_DONE) add_centres(&c, &look);
    }
    free(z);
    free(queries);
    return outcome;
}
