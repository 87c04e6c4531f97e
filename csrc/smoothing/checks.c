#include "smoothing/checks.h"
#include "smoothing/boxcox.h"

/* A first observation is wild if it lies this many ranges away from at least this many others. */
#define WILD_DISTANCE 30
#define WILD_EVIDENCE 20

int hwc_check_domain(const hwc_model *model, const double *y, const survey *found,
                     const double *record, double *fault)
{
    int64_t faults = 0, where = 0;
    if (model->boxcox && !in_boxcox_domain(record[HWC_LAMBDA], found->low)) {
        for (int64_t t = 0; t < found->length; t++)
            if (!isnan(y[t]) && !in_boxcox_domain(record[HWC_LAMBDA], y[t]) && !faults++) where = t;
        return FAIL(fault, HWC_BOXCOX_DOMAIN, .position = where, .count = faults);
    }
    if (is_multiplicative(model) && found->observed && transform(model, record, found->low) <= 0) {
        for (int64_t t = 0; t < found->length; t++)
            if (transform(model, record, y[t]) <= 0 && !faults++) where = t;
        return FAIL(fault, HWC_NOT_POSITIVE, .position = where, .count = faults);
    }
    return HWC_OK;
}

int64_t hwc_points_used_up(const hwc_model *model)
{
    switch (model->initial) {
    case HWC_FIRST:
        return model->trend ? 2 : 1;
    case HWC_MEAN_DIFFERENCE:
        return 2;
    case HWC_FIRST_SEASON:
    case HWC_TWO_SEASONS:
        return model->period[0];
    case HWC_BROCKWELL_DAVIS:
        return model->period[0] + 1;
    default:
        return 0;
    }
}

/* How many points from the first a scheme reads one by one, so that none may be missing. */
static int64_t points_read(const hwc_model *model)
{
    if (model->initial == HWC_MEAN_DIFFERENCE) return model->initial_span;
    return model->initial == HWC_TWO_SEASONS ? 2 * model->period[0] : hwc_points_used_up(model);
}

int64_t hwc_count_estimates(const hwc_model *model)
{
    int64_t count = model->regressors;
    for (int i = 0; i < HWC_GAMMA + model->seasons; i++) count += model->lower[i] < model->upper[i];
    if (model->initial != HWC_ESTIMATED) return count;
    count += model->trend ? 2 : 1;
    for (int k = 0; k < model->seasons && !model->held_seasons; k++) count += model->period[k] - 1;
    return count;
}

int64_t hwc_count_idle(const hwc_model *model, const double *y, const survey *found,
                       const double *record)
{
    int64_t idle = 0;
    for (int j = 0; j < model->regressors; j++) idle += record[left_out_at(model) + j] != 0;
    if (model->seasons != 1 || !estimates_seasons(model) || found->observed == found->length)
        return idle;
    const int64_t period = model->period[0];
    for (int64_t t = found->first;
         t < found->first + period && found->first + period <= found->length; t++) {
        int64_t next = t;
        while (next < found->length && isnan(y[next])) next += period;
        idle += next >= found->length;
    }
    return idle;
}

/* No weight can fit a first value that is far from all others, such as an opening balance, so
 * least squares ends up averaging it into every forecast. The fit starts after it instead. */
void hwc_set_aside_wild_start(const hwc_pool *pool, const double *y, survey *found)
{
    const double opening = y[found->first];
    if (pool->blended || found->observed <= WILD_EVIDENCE ||
        (opening > found->low && opening < found->high))
        return;
    int64_t next = found->first + 1;
    while (isnan(y[next])) next++;
    for (const hwc_model *model = pool->models;
         model < pool->models + pool->count - pool->last_resort; model++) {
        if (!decomposes(model) || model->regressors || model->robust) return;
        /* A single model must stay long enough; a pool steps down. */
        if (!pool->automatic && (found->length - next < 2 * longest_period(model) ||
                                 found->observed < hwc_count_estimates(model) + 2))
            return;
    }
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (int64_t t = next; t < found->length; t++) {
        low = y[t] < low ? y[t] : low;
        high = y[t] > high ? y[t] : high;
    }
    if (!(high > low && fmax(opening - high, low - opening) > WILD_DISTANCE * (high - low))) return;
    found->first = next;
    found->observed--;
    found->set_aside = 1;
}

int hwc_check_length(const hwc_model *model, const double *y, const survey *found, double *record)
{
    const int64_t span = found->length - found->first, read = points_read(model);
    const int64_t needed = hwc_points_used_up(model) + (int64_t)record[HWC_ESTIMATES] + 1;
    const int64_t reach = decomposes(model) && model->seasons ? 2 * longest_period(model) : read;
    if (found->observed < needed || span < reach)
        return FAIL(record, HWC_TOO_SHORT, .needed = larger(needed, reach),
                    .found = found->observed);
    for (int64_t t = found->first; t < found->first + read; t++)
        if (isnan(y[t])) return FAIL(record, HWC_GAP_IN_START, .position = t, .needed = read);
    return HWC_OK;
}
