/* Facts that follow from a model. */
#ifndef HWC_MODEL_H
#define HWC_MODEL_H

#include "base/common.h"

static inline hwc_layout layout_of(const hwc_model *model)
{
    hwc_layout at;
    at.level = HWC_GAMMA + model->seasons;
    at.trend = at.level + 1;
    at.coefficients = at.trend + 1;
    at.factors = at.coefficients + model->regressors;
    at.size = at.factors;
    for (int k = 0; k < model->seasons; k++) at.size += model->period[k];
    return at;
}

static inline int64_t longest_period(const hwc_model *model)
{
    int64_t longest = 1;
    for (int k = 0; k < model->seasons; k++)
        if (model->period[k] > longest) longest = model->period[k];
    return longest;
}

static inline int64_t shortest_period(const hwc_model *model)
{
    int64_t shortest = longest_period(model);
    for (int k = 0; k < model->seasons; k++)
        if (model->period[k] < shortest) shortest = model->period[k];
    return shortest;
}

static inline int is_multiplicative(const hwc_model *model)
{
    return model->trend == HWC_MUL || model->season == HWC_MUL || model->relative;
}

static inline int decomposes(const hwc_model *model)
{
    return model->initial == HWC_ESTIMATED || model->initial == HWC_HEURISTIC;
}

static inline int estimates_seasons(const hwc_model *model)
{
    return model->initial == HWC_ESTIMATED && !model->held_seasons;
}

static inline int64_t count_factors(const hwc_model *model)
{
    const hwc_layout at = layout_of(model);
    return at.size - at.factors;
}

/* Where a record's current factors begin. */
static inline int64_t factors_at(const hwc_model *model)
{
    return HWC_FIELDS + layout_of(model).size;
}

/* Where its marks of the regressors that were left out begin. */
static inline int64_t left_out_at(const hwc_model *model)
{
    return factors_at(model) + count_factors(model);
}

static inline int64_t robust_at(const hwc_model *model)
{
    return left_out_at(model) + model->regressors;
}

static inline int64_t gaps_at(const hwc_model *model)
{
    return robust_at(model) + (model->robust ? HWC_ROBUST_FIELDS : 0);
}

static inline int count_covariances(int ar1) { return ar1 ? 6 : 3; }

static inline int64_t uncertain_at(const hwc_model *model)
{
    const int doubt = count_covariances(model->ar1) + model->seasons;
    return gaps_at(model) + HWC_GAP_FIELDS + doubt + model->ar1;
}

static inline int64_t record_size(const hwc_model *model)
{
    const int64_t uncertain = model->uncertain ? HWC_UNCERTAIN_FIELDS + 2 * model->regressors : 0;
    return uncertain_at(model) + uncertain;
}

static inline int is_in_doubt(const double *record)
{
    return record[HWC_GAP_STATE] >= HWC_IN_DOUBT;
}

static inline int had_gaps(const double *record) { return record[HWC_GAP_STATE] > HWC_NO_GAP_YET; }

static inline const double *regressors_of(const hwc_model *model, const hwc_series *series,
                                          int64_t index)
{
    return model->regressors ? series->regressors + series->start[index] * model->regressors : NULL;
}

#endif
