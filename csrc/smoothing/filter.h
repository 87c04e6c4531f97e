/* Runs fits with known parameters through data: after fitting, in updates and for their history. */
#ifndef HWC_FILTER_H
#define HWC_FILTER_H

#include "hwc.h"

/* Puts a record back to its initial state. */
void hwc_rewind(const hwc_model *model, double *record);

/* Starts a record from its initial state and runs it through its series. */
void hwc_filter(const hwc_model *model, double *record, const double *y, const double *regressors,
                int64_t length, double *history);

/* Checks new points, and advances a record through them. A failed record stays as it is. */
void hwc_continue(const hwc_model *model, double *record, const double *y, const double *regressors,
                  int64_t length);

/* The same for one point, except that a refusal goes to `fault` and leaves the record as it was.
 * Returns the status. `next` gets the prediction of the point after, short of regressors and
 * transform; if it is NULL, the point is only tried. */
int hwc_offer(const hwc_model *model, double *record, double y, const double *regressors,
              double *next, double *fault);

#endif
