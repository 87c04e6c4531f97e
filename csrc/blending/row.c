#include "blending/row.h"

int hwc_blend_fields(const hwc_blend *blend, int block, hwc_field *fields)
{
    const hwc_field faults[] = {{"status", 1},       {"fault_position", 1}, {"fault_count", 1},
                                {"fault_column", 1}, {"points_needed", 1},  {"points_found", 1}};
    int count = list_fields(fields, faults, sizeof faults);
    const hwc_candidate *own = blend->candidates + larger(block, 0);
    if (block < 0) {
        int64_t places = 0;
        for (int k = 0; k < own->seasons && !is_alone(blend); k++) places += own->period[k];
        const hwc_field series[] = {
            {"length", 1},     {"checksum", 1},    {"launch", 1},
            {"start", 1},      {"points_used", 1}, {"nonnegative", 1},
            {"low", 1},        {"high", 1},        {"shut_column", 1},
            {"shut_value", 1}, {"tame", 1},        {"sparse", 1},
            {"wild", 1},       {"stopped", 1},     {"closed_until", places}};
        return count + list_fields(fields + count, series, sizeof series);
    }
    const hwc_field common[] = {{"weight", 1},
                                {"score", 1},
                                {"loss", 1},
                                {"shift", 1},
                                {"effect_estimates", 1},
                                {"stretch", LEAD_KNOTS},
                                {"shape", KNOTS},
                                {"effects", X_FIELDS * effect_columns(blend, own)},
                                {"year", own->year ? 2 * HARMONICS : 0}};
    count += list_fields(fields + count, common, sizeof common);
    return count + family_of(own)->fields(own, fields + count);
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
    row_plan plan = {.blend = blend, .width = block_width(blend, -1)};
    for (int i = 0; i < blend->count; i++) {
        const hwc_candidate *own = &blend->candidates[i];
        plan.block[i] = plan.width;
        plan.record[i] = plan.width + year_at(blend, own) + (own->year ? 2 * HARMONICS : 0);
        plan.width += block_width(blend, i) + (own->pool ? hwc_row_size(own->pool) : 0);
    }
    return plan;
}
