/* How an automatic pool judges its candidates. */
#ifndef HWC_JUDGE_H
#define HWC_JUDGE_H

#include "smoothing/checks.h"

/* Whether a candidate is worth fitting to a series. */
int hwc_suits(const hwc_pool *pool, const hwc_model *model, const survey *found,
              const double *record);

/* Scores a fitted candidate, or fails it if its forecasts run away. `rings` is scratch space for
 * the model's factors. */
void hwc_judge(const hwc_pool *pool, const hwc_model *model, const survey *found, double *record,
               double loss, double *rings);

/* Sets the weights of a row from its scores. They are all zero if no model is usable. */
void hwc_weigh(const hwc_pool *pool, double *row);

#endif
