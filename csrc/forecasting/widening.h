/* How much wider a forecast is for what is not known of its state and its estimates. */
#ifndef HWC_WIDENING_H
#define HWC_WIDENING_H

#include "smoothing/runner.h"

typedef struct {
    const hwc_model *model;
    const double *evidence; /* the record's fields of uncertain estimates, or NULL to ignore them */
    shape is;
    gains g;
    gap_filter d;
    doubt usual;                     /* what the errors ahead would bring by themselves */
    double level_drift, slope_drift; /* the variance that errors in the weights add at each step */
} widening;

static inline int is_widened(const hwc_model *model, const double *record)
{
    return model->uncertain || is_in_doubt(record);
}

void hwc_start_widening(widening *w, const hwc_model *model, const double *record,
                        int counts_estimates);

/* The factor for the deviation at `step`; steps come in order. */
double hwc_next_widening(widening *w, const double *regressors, int64_t step);

/* For paths, which follow the doubt themselves: the variance that the regressors' coefficients add
 * at a step, and what the weights add to the doubt after it. */
double hwc_leverage(const widening *w, const double *regressors, int64_t step);
void hwc_add_drift(const widening *w, doubt *d);

/* Notes in an uncertain model's record how much its estimates rest on. */
void hwc_note_evidence(const hwc_model *model, double *record, const double *y,
                       const double *regressors, int64_t length);

/* Student's quantile from the normal one, by the Cornish-Fisher expansion. */
static inline double student(double z, double freedom)
{
    const double z2 = z * z;
    return z * (1 + (z2 + 1) / (4 * freedom) + ((5 * z2 + 16) * z2 + 3) / (96 * freedom * freedom));
}

/* The same for few degrees of freedom too, which are then rounded. `z` is that of the `tail`. */
double hwc_exact_student(double tail, double z, double freedom);

#endif
