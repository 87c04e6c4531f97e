#include "smoothing/filter.h"
#include "smoothing/checks.h"
#include "smoothing/runner.h"

static void reverse(double *first, double *last)
{
    while (first < --last) {
        const double held = *first;
        *first++ = *last;
        *last = held;
    }
}

/* Stores the runner's state, turning each ring so that it starts with the next point's factor. */
static void store_state(const runner *r, double *record)
{
    record[HWC_LEVEL] = r->s.level;
    record[HWC_TREND] = r->s.trend;
    record[HWC_CARRY] = r->s.carry;
    for (int k = 0; k < r->is.seasons; k++) {
        reverse(r->rings + r->c.first[k], r->rings + r->c.at[k]);
        reverse(r->rings + r->c.at[k], r->rings + r->c.end[k]);
        reverse(r->rings + r->c.first[k], r->rings + r->c.end[k]);
    }
}

static void note_history(const runner *r, double fitted, double error, int clipped, int64_t length,
                         double *column)
{
    cursor used = r->c;
    cursor_back(r->is, &used);
    column[0] = fitted;
    column[length] = error;
    column[2 * length] = clipped;
    column[3 * length] = r->s.level;
    column[4 * length] = r->s.trend;
    for (int k = 0; k < r->is.seasons; k++) column[(5 + k) * length] = r->rings[used.at[k]];
}

/* A sum of logarithms that takes a logarithm only when its running product nears overflow. */
typedef struct {
    double sum, product;
} log_sum;

INLINE void add_log(log_sum *total, double x)
{
    total->product *= x;
    if (total->product > 1e-150 && total->product < 1e150) return;
    total->sum += log(total->product);
    total->product = 1;
}

/* `plain` promises no history, transform or regressors and at most `seasons` = 1, so that the
 * loop that every fit ends with compiles tight. */
INLINE void run_as(const int plain, const int seasons, const hwc_model *model, double *record,
                   const double *y, const double *regressors, int64_t first, int64_t length,
                   double *history, int64_t stride)
{
    runner r;
    runner_start(&r, model, record, record + factors_at(model));
    r.is.seasons = seasons;
    if (plain) r.is.growth = r.is.ar1 = r.is.robust = 0, r.is.damped = 1;
    double sse = record[HWC_SSE], squares = record[HWC_SQUARES];
    int64_t errors = 0, outliers = 0, t = first;
    log_sum sizes = {0, 1}, stretches = {0, 1};
    for (; t < length; t++) {
        const double z = plain ? y[t] : transform(model, record, y[t]);
        const double offset = plain ? 0 : regressors_part(model, record, regressors, t);
        const double prediction = predict(&r) + offset;
        const double error = z - prediction;
        double scaled = r.is.relative ? error / prediction : error, taken = z;
        int clipped = 0;
        if (z == z) {
            if (r.is.robust) {
                taken = clean(r.is, &r.clip, r.first_scale, z, prediction, scaled, 1);
                outliers += clipped = r.clip.last != scaled;
                scaled = r.clip.last;
            }
            if (r.is.relative && !(prediction > 0)) break;
            if (r.is.relative) add_log(&sizes, prediction);
            if (!plain && model->boxcox && y[t] > 0) add_log(&stretches, y[t]);
            sse += error * error;
            squares += scaled * scaled;
            errors++;
        }
        observe(&r, taken - offset);
        if (!isfinite(r.s.prior + sse + squares)) break;
        if (r.is.growth && !(r.s.level > 0 && r.s.trend > 0)) break;
        if (!plain && history)
            note_history(&r, untransform(model, record, prediction), scaled, clipped, stride,
                         history + t);
    }
    store_state(&r, record);
    if (r.is.robust) {
        double *own = record + robust_at(model);
        own[HWC_SCALE] = r.clip.scale;
        own[HWC_LAST_KEPT] = r.clip.last;
        own[HWC_OUTLIERS] += (double)outliers;
    }
    record[HWC_SSE] = sse;
    record[HWC_SQUARES] = squares;
    record[HWC_ERRORS] += (double)errors;
    if (r.is.relative) record[HWC_LOG_SIZE] += sizes.sum + log(sizes.product);
    if (model->boxcox)
        record[HWC_LOG_SIZE] += (1 - record[HWC_LAMBDA]) * (stretches.sum + log(stretches.product));

    int finite = 1;
    for (int64_t i = 0, count = count_factors(model); i < count; i++)
        finite &= isfinite(r.rings[i]) != 0;
    if (t < length || !finite) FAIL(record, HWC_INFEASIBLE, .position = smaller(t, length - 1));
}

static void run(const hwc_model *model, double *record, const double *y, const double *regressors,
                int64_t first, int64_t length, double *history, int64_t stride)
{
    const int plain = !history && !model->boxcox && !model->regressors && !model->ar1 &&
                      !model->robust && model->trend != HWC_MUL;
    if (plain && model->seasons == 0) run_as(1, 0, model, record, y, NULL, first, length, NULL, 0);
    else if (plain && model->seasons == 1)
        run_as(1, 1, model, record, y, NULL, first, length, NULL, 0);
    else run_as(0, model->seasons, model, record, y, regressors, first, length, history, stride);
}

void hwc_rewind(const hwc_model *model, double *record)
{
    const hwc_layout at = layout_of(model);
    const double *parameters = record + HWC_FIELDS;
    record[HWC_ERRORS] = record[HWC_SSE] = record[HWC_SQUARES] = 0;
    record[HWC_LOG_SIZE] = record[HWC_CARRY] = 0;
    record[HWC_LEVEL] = parameters[at.level];
    record[HWC_TREND] = parameters[at.trend];
    copy(record + factors_at(model), parameters + at.factors, count_factors(model));
    if (!model->robust) return;
    double *own = record + robust_at(model);
    own[HWC_SCALE] = own[HWC_INITIAL_SCALE];
    own[HWC_LAST_KEPT] = own[HWC_OUTLIERS] = 0;
}

void hwc_filter(const hwc_model *model, double *record, const double *y, const double *regressors,
                int64_t length, double *history)
{
    hwc_rewind(model, record);
    run(model, record, y, regressors, whole(record[HWC_SKIPPED], length), length, history, length);
}

/* Shows the points before those that a fit was estimated on: the initial factors are turned back
 * to the first of them, which sets a flat level. */
static void lead_in(const hwc_model *model, double *record, const double *y,
                    const double *regressors, int64_t length, double *history)
{
    const int64_t end = whole(record[HWC_SKIPPED], HWC_MAX_LENGTH);
    int64_t first = end - whole(record[HWC_LEAD_IN], end);
    while (first < smaller(end, length) && isnan(y[first])) first++;
    if (first >= smaller(end, length)) return;
    hwc_rewind(model, record);
    runner r;
    runner_start(&r, model, record, record + factors_at(model));
    for (int64_t t = first; t < end; t++) cursor_back(r.is, &r.c);
    const double net = y[first] - regressors_part(model, record, regressors, first);
    r.s.level = model->season == HWC_MUL ? net / current_factor(&r) : net - current_factor(&r);
    r.s.trend = 0;
    store_state(&r, record);
    run(model, record, y, regressors, first, smaller(end, length), history, length);
}

void hwc_replay(const hwc_model *model, const double *record, const double *y,
                const double *regressors, int64_t length, double *history, double *replayed)
{
    fill(history, NAN, (5 + model->seasons) * length);
    copy(replayed, record, hwc_record_size(model));
    lead_in(model, replayed, y, regressors, length, history);
    copy(replayed, record, hwc_record_size(model));
    hwc_filter(model, replayed, y, regressors, length, history);
}

void hwc_continue(const hwc_model *model, double *record, const double *y, const double *regressors,
                  int64_t length)
{
    survey found;
    if (!is_ok(record) || hwc_survey(y, regressors, model->regressors, length, &found, record) ||
        hwc_check_domain(model, y, &found, record))
        return;
    if (found.negatives) record[HWC_NONNEGATIVE] = 0;
    run(model, record, y, regressors, 0, length, NULL, 0);
}
