/* Sizes each candidate's errors and weighs the candidates, by forecasts from recent origins. */
#ifndef HWC_TRIALS_H
#define HWC_TRIALS_H

#include "blending/row.h"

/* `y` and `regressors` are the whole series; `views` has each candidate's from the row's start. */
int hwc_judge_row(const row_plan *plan, double *row, const double *y, const double *regressors,
                  const double *const *views);

/* Sets the weights from the scores of the candidates that are still usable. */
void hwc_weigh_row(const row_plan *plan, double *row);

#endif
