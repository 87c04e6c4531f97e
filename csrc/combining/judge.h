/* How an automatic pool judges its candidates. */
#ifndef HWC_JUDGE_H
#define HWC_JUDGE_H

#include "smoothing/checks.h"

/* Whether a candidate is worth fitting to a series. */
int hwc_suits(const hwc_pool *pool, const hwc_model *model, const survey *found,
              const double *record);

/* In a blend, the loss at which a candidate would have next to no weight beside those from `judged`
 * on. Else infinite. */
double hwc_bar(const hwc_pool *pool, const hwc_model *model, const survey *found, const double *row,
               const double *record, const hwc_model *judged);

/* Scores a fitted candidate, or fails it if its forecasts run away. */
void hwc_judge(const hwc_pool *pool, const hwc_model *model, const survey *found, double *record,
               double loss);

/* Sets the weights of a row from its scores. They are all zero if no model is usable. */
void hwc_weigh(const hwc_pool *pool, double *row);

#endif
