#include "blending/update.h"
#include "blending/trials.h"
#include "blending/view.h"
#include "blending/zeros.h"

void hwc_take_note(double *row, const double *y, const survey *found)
{
    const int64_t before = whole(row[LENGTH], INT64_MAX / 2);
    for (int64_t t = 0; t < found->length; t++)
        if (!isnan(y[t])) row[CHECKSUM] += fabs(y[t]) * (double)(1 + (before + t) % 7);
    row[LENGTH] = (double)(before + found->length);
    row[LOW] = before ? fmin(row[LOW], found->low) : found->low;
    row[HIGH] = before ? fmax(row[HIGH], found->high) : found->high;
    row[NONNEGATIVE] = row[LOW] >= 0;
}

int hwc_update_row(const row_plan *plan, double *row, const double *y, const double *regressors,
                   int64_t length, double *z, room scratch)
{
    const hwc_blend *blend = plan->blend;
    const int64_t first = whole(row[LENGTH], INT64_MAX / 2);
    survey found;
    if (!is_ok(row) || hwc_survey(y, regressors, blend->regressors, length, &found, row))
        return HWC_DONE;
    hwc_take_note(row, y, &found);
    for (int64_t t = 0; t < length && !is_alone(blend); t++)
        if (fabs(y[t]) > 0) hwc_reopen(blend, row, first + t);
    int any_failed = !length;
    for (int index = 0; index < blend->count; index++) {
        const member m = member_of(plan, row, index);
        double *block = row + plan->block[index];
        if (!is_ok(block)) continue;
        if (m.own->scale != HWC_PLAIN && found.negatives) {
            FAIL(block, HWC_UNSUITED);
        } else {
            hwc_view(&m, first, y, regressors, length, z);
            const int outcome = family_of(m.own)->update(m.own, row + plan->record[index], block, z,
                                                         regressors, length, scratch);
            if (outcome != HWC_DONE) return outcome;
        }
        any_failed |= !is_ok(block);
    }
    copy(row, row + plan->block[0], FAULT_FIELDS);
    if (any_failed) hwc_weigh_row(plan, row);
    return HWC_DONE;
}

int hwc_blend_update(const hwc_blend *blend, const hwc_series *series, double *table)
{
    const row_plan plan = hwc_plan_row(blend);
    int64_t longest = 0;
    for (int64_t i = 0; i < series->count; i++)
        longest = larger(longest, series->length[series->rows[i]]);
    double *z = allocate(longest);
    int outcome = z ? HWC_DONE : HWC_NO_MEMORY;
    for (int64_t i = 0; i < series->count && outcome == HWC_DONE; i++) {
        const int64_t index = series->rows[i], start = series->start[index];
        outcome = hwc_update_row(&plan, table + index * plan.width, series->values + start,
                                 regressors_at(blend, series->regressors, start),
                                 series->length[index], z, (room){0});
    }
    free(z);
    return outcome;
}
