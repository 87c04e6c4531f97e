/* Facts that follow from a model, and helpers that every file needs. */
#ifndef HWC_MODEL_H
#define HWC_MODEL_H

#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "hwc.h"

/* Positions in the parameter vector, which starts with the weights. */
typedef struct {
    int64_t level, trend, coefficients, factors, size;
} layout;

static inline layout layout_of(const hwc_model *model)
{
    layout at;
    at.level = HWC_GAMMA + model->seasons;
    at.trend = at.level + 1;
    at.coefficients = at.trend + 1;
    at.size = at.factors = at.coefficients + model->regressors;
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

static inline int estimates_seasons(const hwc_model *model)
{
    return model->initial == HWC_ESTIMATED && !model->held_seasons;
}

static inline int is_cancelled(hwc_cancel cancel) { return cancel && *cancel; }

static inline int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }
static inline double clamp(double x, double low, double high)
{
    return x < low ? low : x > high ? high : x;
}

/* NULL if the memory is not to be had, or its size not representable. */
static inline double *allocate(int64_t count)
{
    if (count < 0 || (uint64_t)count >= PTRDIFF_MAX / sizeof(double)) return NULL;
    return malloc((size_t)(count + 1) * sizeof(double));
}

static inline void copy(double *to, const double *from, int64_t count)
{
    memcpy(to, from, (size_t)count * sizeof(double));
}

static inline void fill(double *to, double value, int64_t count)
{
    for (int64_t i = 0; i < count; i++) to[i] = value;
}

static inline double dot(const double *a, const double *b, int64_t count)
{
    double sum = 0;
    for (int64_t i = 0; i < count; i++) sum += a[i] * b[i];
    return sum;
}

/* Marks a record as failed and returns the status. */
static inline int fail(double *record, int status, int64_t where, int64_t count)
{
    record[HWC_STATUS] = status;
    record[HWC_WHERE] = (double)where;
    record[HWC_COUNT] = (double)count;
    return status;
}

static inline int is_ok(const double *record) { return record[HWC_STATUS] == HWC_OK; }

#endif
