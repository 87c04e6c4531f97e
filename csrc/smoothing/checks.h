/* Whether a series suits a model, and if not, why. */
#ifndef HWC_CHECKS_H
#define HWC_CHECKS_H

#include "series/survey.h"

/* Each returns a status, and notes a failure in `record`, which has its estimates counted. */
int hwc_check_domain(const hwc_model *model, const double *y, const survey *found,
                     const double *record, double *fault);
int hwc_check_length(const hwc_model *model, const double *y, const survey *found, double *record);

void hwc_set_aside_wild_start(const hwc_pool *pool, const double *y, survey *found);
int64_t hwc_count_estimates(const hwc_model *model);
/* Of those, the coefficients of regressors left out and the factors of places never observed. */
int64_t hwc_count_idle(const hwc_model *model, const double *y, const survey *found,
                       const double *record);

#endif
