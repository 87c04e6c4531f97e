/* Where things stand in the row of a blend. */
#ifndef HWC_ROW_H
#define HWC_ROW_H

#include "families/family.h"

/* The block of the series. A ring for each season of the first candidate follows, with the time
 * until which each place counts as closed. */
enum {
    LENGTH = FAULT_FIELDS,
    CHECKSUM,
    LAUNCH,      /* zeros before the series began */
    START,       /* the first point that the candidates were estimated on */
    POINTS_USED, /* the observations from there on, at the time of the fit */
    NONNEGATIVE,
    LOW,
    HIGH,
    SHUT_COLUMN, /* 1 more than the regressor that closes the series, or 0 */
    SHUT_VALUE,
    TAME,    /* near 1 for a short series without zeros, outliers or effects */
    SPARSE,  /* the share of zeros */
    WILD,    /* log(1 + the outliers' energy over that of the noise) */
    STOPPED, /* 1 if sales were dense and have stopped for a cycle */
    CLOSED_UNTIL
};

/* Leads 1, 4, 16 and so on. */
enum { LEAD_KNOTS = 6, HINGES = 3, HARMONICS = 26 };

/* The block of a candidate. Its effects follow, then the fields of its family. */
enum {
    WEIGHT = FAULT_FIELDS,
    SCORE, /* the logarithm of the weight, up to a constant */
    LOSS,
    SHIFT, /* added before a logarithm is taken */
    EFFECT_ESTIMATES,
    STRETCH, /* the logarithm of the errors' size over the model's own, by lead */
    SHAPE = STRETCH + LEAD_KNOTS, /* the quantiles of standardised errors */
    EFFECTS = SHAPE + KNOTS
};

/* For each regressor. It is clamped to its limits, and bends at the hinges. */
enum { X_LOW, X_HIGH, X_HINGE, X_SLOPE = X_HINGE + HINGES, X_BEND, X_FIELDS = X_BEND + HINGES };

typedef struct {
    const hwc_blend *blend;
    int64_t width;
    int64_t block[HWC_MAX_CANDIDATES], record[HWC_MAX_CANDIDATES];
} row_plan;

row_plan hwc_plan_row(const hwc_blend *blend);

static inline int is_alone(const hwc_blend *blend) { return blend->count == 1; }

static inline double log_odds(const hwc_candidate *own, const double *row)
{
    return own->prior + own->if_tame * row[TAME] + own->if_sparse * row[SPARSE] +
           own->if_wild * row[WILD] + own->if_stopped * row[STOPPED];
}

static inline int effect_columns(const hwc_blend *blend, const hwc_candidate *own)
{
    return own->removes_effects ? blend->regressors : 0;
}

static inline int64_t year_at(const hwc_blend *blend, const hwc_candidate *own)
{
    return EFFECTS + X_FIELDS * effect_columns(blend, own);
}

static inline const double *regressors_at(const hwc_blend *blend, const double *regressors,
                                          int64_t t)
{
    return blend->regressors ? regressors + t * blend->regressors : NULL;
}

#endif
