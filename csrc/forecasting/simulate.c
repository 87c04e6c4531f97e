/* Future sample paths, and intervals from them. */
#include "forecasting/moments.h"
#include "series/order.h"

/* The part of step h that no future error affects. The point forecast adds the last error's echo
 * without letting it move the state, so paths do too: they are centred on it. */
static double known_part(const hwc_model *model, const double *record, const double *regressors,
                         int64_t h)
{
    const double echo =
        model->ar1 ? record[HWC_CARRY] * pow(record[HWC_FIELDS + HWC_RHO], (double)h) : 0;
    return echo + regressors_part(model, record, regressors, h);
}

static void start_path(runner *r, const hwc_model *model, const double *record, double *rings)
{
    copy(rings, record + factors_at(model), count_factors(model));
    runner_start(r, model, record, rings);
    r->s.carry = 0;
}

INLINE double value_with(const runner *r, double prediction, double error)
{
    return prediction + (r->is.relative ? prediction * error : error);
}

/* What the state is to take in of a value. */
INLINE double point_of(const runner *r, double net)
{
    /* A multiplicative trend has no meaning below zero: its state sees at least this much. */
    if (r->is.growth) {
        const double factor = current_factor(r),
                     least = with_season(r->is, 1e-3 * r->s.prior, factor);
        if (r->is.season == HWC_MUL && factor < 0 ? net > least : net < least) net = least;
    }
    /* A path that has died out coasts, where the update would divide by zero. */
    const int divides = r->is.growth || r->is.season == HWC_MUL;
    return divides && fabs(r->s.prior) < 1e-250 ? NAN : net;
}

/* Takes a path one step on with the given error, and returns its value. */
INLINE double step_path(runner *r, double offset, double error)
{
    const double value = value_with(r, predict(r) + offset, error);
    observe(r, point_of(r, value - offset));
    return value;
}

/* The same from a state in doubt. The error is as much larger, and the path learns from it as a
 * filter would, which gives the steps the right joint distribution. */
static double step_path_in_doubt(runner *r, widening *w, double offset, double leverage,
                                 double error)
{
    const double net = predict(r), variance = 1 + added_variance(r->is, &w->d.now);
    const double value = value_with(r, net + offset, error * sqrt(variance + leverage));
    const double point = point_of(r, value_with(r, net + offset, error * sqrt(variance)) - offset);
    double factor[HWC_MAX_SEASONS];
    if (isnan(point)) try_point(r, point, factor);
    else try_point_in_doubt(r, &w->d, point, point - net, factor);
    keep_point(r, factor);
    hwc_add_drift(w, &w->d.now);
    return value;
}

int hwc_simulate(const hwc_model *model, const double *record, const double *regressors,
                 int64_t paths, int64_t horizon, double *values)
{
    double *rings = allocate(count_factors(model));
    if (!rings) return HWC_NO_MEMORY;
    const int doubts = is_widened(model, record);
    widening first, w;
    if (doubts) hwc_start_widening(&first, model, record, 1);
    for (double *path = values; path < values + paths * horizon; path += horizon) {
        runner r;
        start_path(&r, model, record, rings);
        if (doubts) w = first;
        for (int64_t h = 0; h < horizon; h++) {
            const double offset = known_part(model, record, regressors, h);
            const double value =
                doubts
                    ? step_path_in_doubt(&r, &w, offset, hwc_leverage(&w, regressors, h), path[h])
                    : step_path(&r, offset, path[h]);
            path[h] = untransform(model, record, value);
        }
    }
    free(rings);
    return HWC_DONE;
}

/* Every step deals the same evenly spaced shocks to the paths in a new order, which is more even
 * than independent draws. The seed is fixed, so the numbers are the same on every call. */
int hwc_simulate_intervals(const forecast_task *ahead, const hwc_request *request, int64_t stride,
                           double *lower, double *upper, double *variance)
{
    const hwc_model *model = ahead->model;
    const int64_t paths = request->paths;
    /* A season that does not come round within the horizon needs no copy per path. */
    hwc_model reduced = *model;
    for (int k = 0; k < model->seasons; k++)
        reduced.period[k] = smaller(model->period[k], ahead->horizon);
    const int64_t kept = count_factors(&reduced);
    double *shocks = allocate(paths * (2 + kept)), *values = shocks + paths,
           *rings = values + paths;
    state *states = malloc((size_t)paths * sizeof(state));
    if (!shocks || !states) {
        free(shocks);
        free(states);
        return HWC_NO_MEMORY;
    }

    runner r;
    start_path(&r, model, ahead->record, ahead->rings);
    const cursor whole = r.c;
    cursor_start(r.is, reduced.period, &r.c);
    const double deviation = sqrt(error_variance(ahead->record));
    for (int64_t p = 0; p < paths; p++) {
        states[p] = r.s;
        shocks[p] = deviation * request->shocks[p];
        for (int k = 0; k < model->seasons; k++)
            for (int64_t i = 0, at = whole.at[k]; i < reduced.period[k]; i++) {
                rings[p * kept + r.c.first[k] + i] = ahead->rings[at];
                at = at + 1 == whole.end[k] ? whole.first[k] : at + 1;
            }
    }

    uint64_t dealer = 1;
    for (int64_t h = 0; h < ahead->horizon && !is_cancelled(ahead->cancel); h++) {
        const double offset = known_part(model, ahead->record, ahead->regressors, h);
        const cursor now = r.c;
        double sum = 0, squares = 0;
        for (int64_t p = 0; p < paths; p++) {
            swap(&shocks[p], &shocks[p + random_below(&dealer, paths - p)]);
            r.s = states[p];
            r.rings = rings + p * kept;
            for (int k = 0; k < model->seasons; k++) r.c.at[k] = now.at[k];
            const double value = step_path(&r, offset, shocks[p]);
            states[p] = r.s;
            values[p] = isnan(value) ? HUGE_VAL : value;
            sum += values[p] - values[0];
            squares += (values[p] - values[0]) * (values[p] - values[0]);
        }
        variance[h] = (squares - sum * sum / (double)paths) / (double)paths;
        for (int i = 0; i < request->levels; i++) {
            lower[i * stride + h] = hwc_quantile(values, paths, request->tail[i]);
            upper[i * stride + h] = hwc_quantile(values, paths, 1 - request->tail[i]);
        }
    }
    free(shocks);
    free(states);
    return HWC_DONE;
}

/* One step's values lie in the order of their shocks, so a quantile needs only two of them. */
static double quantile_of_next(const forecast_task *ahead, const hwc_request *request,
                               double probability)
{
    runner r;
    runner_start_reading(&r, ahead->model, ahead->record);
    r.s.carry = 0;
    const double prediction =
        predict(&r) + known_part(ahead->model, ahead->record, ahead->regressors, 0);
    const double deviation = sqrt(error_variance(ahead->record));
    const int descends = r.is.relative && prediction < 0;
    const rank_pair ranks = ranks_around(request->paths, probability);
    const int64_t last = request->paths - 1;
    const double first = request->shocks[descends ? last - ranks.first : ranks.first];
    const double second = request->shocks[descends ? last - ranks.second : ranks.second];
    const two_values around = {value_with(&r, prediction, deviation * first),
                               value_with(&r, prediction, deviation * second)};
    return between_ranks(ranks, around);
}

hwc_bounds hwc_simulated_bounds(const forecast_task *ahead, const hwc_request *request)
{
    return (hwc_bounds){quantile_of_next(ahead, request, *request->tail),
                        quantile_of_next(ahead, request, 1 - *request->tail)};
}
