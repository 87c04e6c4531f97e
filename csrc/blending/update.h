/* Moves the row of a blend on. */
#ifndef HWC_UPDATE_H
#define HWC_UPDATE_H

#include "blending/row.h"
#include "series/survey.h"

/* Notes the extent of a series' next points. */
void hwc_take_note(double *row, const double *y, const survey *found);

/* `z` is scratch space for the points. Returns the outcome of a call. */
int hwc_update_row(const row_plan *plan, double *row, const double *y, const double *regressors,
                   int64_t length, double *z, room scratch);

/* outlook.c: the mean of the next point. */
double hwc_blend_next(const row_plan *plan, const double *row, const double *regressors,
                      room scratch);

#endif
