/* Fits the rows of a blend. */
#include "blending/traits.h"
#include "blending/trials.h"
#include "blending/update.h"
#include "blending/view.h"
#include "blending/zeros.h"
#include "series/survey.h"

/* The series of one call, and the views of each candidate. */
typedef struct {
    row_plan plan;
    const hwc_series *series;
    double *table;
    int64_t *offset, points; /* of each series in a view; of all */
    double *views, *regressors;
    /* The series that the candidate at hand takes. */
    int64_t *start, *length, *rows;
    double **records, **statuses;
} batch;

static double *row_of(const batch *b, int64_t i)
{
    return b->table + b->series->rows[i] * b->plan.width;
}

static const double *values_of(const hwc_series *series, int64_t i)
{
    return series->values + series->start[series->rows[i]];
}

static const double *inputs_of(const batch *b, int64_t i)
{
    return regressors_at(b->plan.blend, b->series->regressors,
                         b->series->start[b->series->rows[i]]);
}

/* Returns how many points the candidates are to see. */
static int64_t open_row(const batch *b, int64_t i)
{
    const hwc_blend *blend = b->plan.blend;
    double *row = row_of(b, i);
    const double *y = values_of(b->series, i);
    survey found;
    fill(row, 0, b->plan.width);
    if (hwc_survey(y, inputs_of(b, i), blend->regressors, b->series->length[b->series->rows[i]],
                   &found, row))
        return 0;
    hwc_take_note(row, y, &found);
    if (!found.observed)
        FAIL(row, found.length ? HWC_ALL_MISSING : HWC_EMPTY, .count = found.length);
    if (is_alone(blend) || !found.observed) return found.observed ? found.length : 0;
    const int64_t launch = found.low == 0 ? hwc_find_launch(y, found.length) : 0;
    int64_t start = found.length;
    for (int64_t seen = 0, t = found.length - 1; t >= launch && seen < blend->window; t--)
        if (!isnan(y[t])) start = t, seen++;
    if (found.zeros) hwc_find_closures(blend, row, y, inputs_of(b, i), start, found.length);
    while (isnan(y[start]) ||
           (y[start] == 0 &&
            hwc_is_closed(blend, row, start, regressors_at(blend, inputs_of(b, i), start))))
        if (++start == found.length) break;
    row[LAUNCH] = (double)launch;
    row[START] = (double)start;
    for (int64_t t = start; t < found.length; t++) row[POINTS_USED] += !isnan(y[t]);
    return found.length - start;
}

/* Candidates on the same scale have the same effects. Returns whose they were, or -1. */
static int borrow_effects(const row_plan *plan, double *row, int index)
{
    const hwc_candidate *own = &plan->blend->candidates[index];
    double *block = row + plan->block[index];
    for (int earlier = 0; earlier < index; earlier++) {
        const member other = member_of(plan, row, earlier);
        if (!is_ok(other.block) || other.own->scale != own->scale || other.own->year != own->year ||
            other.own->removes_effects != own->removes_effects)
            continue;
        block[EFFECT_ESTIMATES] = other.block[EFFECT_ESTIMATES];
        copy(block + EFFECTS, other.block + EFFECTS, other.record - other.block - EFFECTS);
        return earlier;
    }
    return -1;
}

static int fit_candidate(batch *b, int index, const means *with)
{
    const hwc_blend *blend = b->plan.blend;
    const hwc_candidate *own = &blend->candidates[index];
    double *views = b->views + index * b->points;
    int64_t count = 0;
    for (int64_t i = 0; i < b->series->count; i++) {
        double *row = row_of(b, i), *block = row + b->plan.block[index];
        const int64_t start = (int64_t)row[START], length = b->offset[i + 1] - b->offset[i];
        if (!is_ok(row) || (index && !hwc_suits_candidate(&b->plan, row, index,
                                                          b->views + b->offset[i], length))) {
            FAIL(block, HWC_UNSUITED);
            continue;
        }
        const member m = member_of(&b->plan, row, index);
        const double *y = values_of(b->series, i), *x = inputs_of(b, i);
        const int twin = borrow_effects(&b->plan, row, index);
        const int outcome =
            twin >= 0
                ? HWC_DONE
                : hwc_estimate_effects(&m, block, y, x, hwc_left_out(&b->plan, row), with->cancel);
        if (outcome != HWC_DONE) return outcome;
        /* Without any effect it would be another candidate over again. */
        if (own->needs_effects && !block[EFFECT_ESTIMATES]) {
            FAIL(block, HWC_UNSUITED);
            continue;
        }
        if (twin >= 0)
            copy(views + b->offset[i], b->views + twin * b->points + b->offset[i], length);
        else
            hwc_view(&m, start, y + start, regressors_at(blend, x, start), length,
                     views + b->offset[i]);
        if (x && !index)
            copy(b->regressors + b->offset[i] * blend->regressors, regressors_at(blend, x, start),
                 length * blend->regressors);
        b->start[count] = b->offset[i], b->length[count] = length, b->rows[count] = count;
        b->statuses[count] = block, b->records[count++] = row + b->plan.record[index];
    }
    const hwc_series taken = {views, b->regressors, b->start, b->length, b->rows, count};
    int outcome =
        count ? family_of(own)->fit(own, &taken, b->records, b->statuses, with) : HWC_DONE;
    for (int64_t i = 0; i < b->series->count && !index && outcome == HWC_DONE; i++) {
        double *row = row_of(b, i);
        if (is_ok(row)) copy(row, row + b->plan.block[0], FAULT_FIELDS);
        if (is_ok(row) && !is_alone(blend))
            outcome = hwc_measure_traits(&b->plan, row, views + b->offset[i],
                                         b->offset[i + 1] - b->offset[i]);
    }
    return outcome;
}

static int close_row(const batch *b, int64_t i)
{
    double *row = row_of(b, i);
    const double *views[HWC_MAX_CANDIDATES];
    if (!is_ok(row)) return HWC_DONE;
    if (is_alone(b->plan.blend)) {
        row[b->plan.block[0] + WEIGHT] = 1;
        copy(row + b->plan.block[0] + SHAPE, hwc_knot_z, KNOTS);
        return HWC_DONE;
    }
    for (int index = 0; index < b->plan.blend->count; index++)
        views[index] = b->views + index * b->points + b->offset[i];
    const int outcome =
        hwc_judge_row(&b->plan, row, values_of(b->series, i), inputs_of(b, i), views);
    for (int index = 0; index < b->plan.blend->count; index++) {
        const hwc_candidate *own = &b->plan.blend->candidates[index];
        if (family_of(own)->settle)
            family_of(own)->settle(own, row + b->plan.record[index], row[START],
                                   row[START] - row[LAUNCH]);
    }
    return outcome;
}

int hwc_blend_fit(const hwc_blend *blend, const hwc_series *series, double *table, int backend,
                  hwc_effort *effort, hwc_cancel cancel)
{
    const int64_t count = series->count;
    batch b = {.plan = hwc_plan_row(blend), .series = series, .table = table};
    b.offset = calloc(4 * (size_t)count + 1, sizeof *b.offset);
    b.records = calloc(2 * (size_t)count + 1, sizeof *b.records);
    if (b.offset && b.records) {
        b.start = b.offset + count + 1, b.length = b.start + count, b.rows = b.length + count;
        b.statuses = b.records + count;
        for (int64_t i = 0; i < count; i++) b.offset[i + 1] = b.points += open_row(&b, i);
        b.views = allocate(b.points * (blend->count + blend->regressors));
    }
    int outcome = b.views ? HWC_DONE : HWC_NO_MEMORY;
    if (b.views) b.regressors = b.views + b.points * blend->count;
    for (int index = 0; index < blend->count && outcome == HWC_DONE; index++)
        outcome = fit_candidate(&b, index, &(means){backend, effort, cancel});
    for (int64_t i = 0; i < count && outcome == HWC_DONE; i++) outcome = close_row(&b, i);
    free(b.offset), free(b.records), free(b.views);
    return outcome;
}
