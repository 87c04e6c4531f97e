#include "candidates/row.h"

static int series_fields(const hwc_blend *blend, hwc_field *fields)
{
    const hwc_field always[] = {FIELDS_OF(WINDOW_STATE) FIELDS_OF(READING_STATE) FIELDS_OF(TRAITS)};
    int count = list_fields(fields, always, sizeof always);
    if (is_alone(blend)) return count;
    int64_t places = 0;
    for (int k = 0; k < blend->candidates->seasons; k++) places += blend->candidates->period[k];
    const hwc_field read[] = {FIELDS_OF(FINDINGS){"closed_until", places}};
    count += list_fields(fields + count, read, sizeof read);
    const effects_plan effects = hwc_plan_effects(blend);
    return count + hwc_effects_fields(&effects, fields + count);
}

/* Candidates on one scale have the same year, so the first of them keeps it for all. */
static const hwc_candidate *keeper_of_year(const hwc_blend *blend, const hwc_candidate *own)
{
    const hwc_candidate *other = blend->is_format2 ? own : blend->candidates;
    while (other != own && (other->year != own->year || other->scale != own->scale)) other++;
    return other;
}

static int candidate_fields(const hwc_blend *blend, const hwc_candidate *own, hwc_field *fields)
{
    const int columns = columns_in_format2(blend, own);
    const hwc_field common[] = {
        FIELDS_OF(CANDIDATE_STATE){"effects", WIDTH_OF(format2_regressor) * columns},
        {"year", own->year && keeper_of_year(blend, own) == own ? 2 * HARMONICS : 0}};
    const int count = list_fields(fields, common, sizeof common);
    return count + family_of(own)->fields(own, fields + count);
}

int hwc_blend_fields(const hwc_blend *blend, int block, hwc_field *fields)
{
    const hwc_field of_input[] = {FIELDS_OF(INPUT_STATE) FIELDS_OF(INPUT_MEMORY)};
    if (block == -2) return list_fields(fields, of_input, sizeof of_input);
    const hwc_field faults[FAULT_FIELDS] = {[HWC_STATUS] = {"status", 1},
                                            [HWC_FAULT_POSITION] = {"fault_position", 1},
                                            [HWC_FAULT_COUNT] = {"fault_count", 1},
                                            [HWC_FAULT_COLUMN] = {"fault_column", 1},
                                            [HWC_POINTS_NEEDED] = {"points_needed", 1},
                                            [HWC_POINTS_FOUND] = {"points_found", 1}};
    const int count = list_fields(fields, faults, sizeof faults);
    if (block < 0) return count + series_fields(blend, fields + count);
    return count + candidate_fields(blend, blend->candidates + block, fields + count);
}

static int64_t block_width(const hwc_blend *blend, int block)
{
    hwc_field fields[HWC_MAX_FIELDS];
    int64_t width = 0;
    for (int i = hwc_blend_fields(blend, block, fields); i--;) width += fields[i].width;
    return width;
}

row_plan hwc_plan_row(const hwc_blend *blend)
{
    row_plan plan = {
        .blend = blend, .effects = hwc_plan_effects(blend), .width = block_width(blend, -1)};
    plan.effects_at = plan.width - plan.effects.width;
    for (int i = 0; i < blend->count; i++) {
        const hwc_candidate *own = &blend->candidates[i];
        plan.candidate_at[i] = plan.width;
        const int64_t before_year = plan.width + WIDTH_OF(candidate_state) +
                                    WIDTH_OF(format2_regressor) * columns_in_format2(blend, own);
        const hwc_candidate *keeper = keeper_of_year(blend, own);
        plan.year_at[i] = keeper == own ? before_year : plan.year_at[keeper - blend->candidates];
        plan.record_at[i] = before_year + (own->year && keeper == own ? 2 * HARMONICS : 0);
        plan.width += block_width(blend, i) + (own->pool ? hwc_row_size(own->pool) : 0);
    }
    return plan;
}
