/* Weighs the candidates by their odds and by their loss in the trials. */
#ifndef HWC_WEIGHTS_H
#define HWC_WEIGHTS_H

#include "candidates/view.h"

/* What the candidates were estimated on: the reading's points, and each one's view of them. */
typedef struct {
    const double *points;
    double *const *views;
    setting at;
} track_record;

/* Calibrates, scores and weighs them. Returns the outcome of a call. */
int hwc_judge_candidates(const row_plan *plan, double *row, const track_record *past);

/* Sets the weights from the scores of the candidates that are still usable. */
void hwc_weigh_candidates(const row_plan *plan, double *row);

#endif
