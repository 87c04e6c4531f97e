/* What one pass over a series tells. */
#ifndef HWC_SURVEY_H
#define HWC_SURVEY_H

#include "base/fault.h"

typedef struct {
    int64_t length, observed;
    int64_t first; /* position of the first observation */
    int64_t zeros, negatives;
    double low, high;
    int set_aside; /* `first` and `observed` leave out a wild first observation */
} survey;

/* Returns a status, and notes in `record` what no model can take. */
int hwc_survey(const double *y, const double *regressors, int count, int64_t length, survey *found,
               double *record);

/* The last part of that. A regressor may be NaN where `y` is, or anywhere if `y` is NULL. */
int hwc_check_regressors(const double *y, const double *regressors, int count, int64_t length,
                         double *record);

#endif
