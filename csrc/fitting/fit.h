/* Fits the models of a pool, each on its own. */
#ifndef HWC_FIT_H
#define HWC_FIT_H

#include "series/survey.h"

/* A caller's say in which models are fitted, and in what becomes of each. `loss` is what the
 * search minimised. */
typedef struct {
    int (*suits)(const hwc_pool *pool, const hwc_model *model, const survey *found,
                 const double *record);
    /* The loss above which a model would count for nothing. Models are fitted from the last to the
     * first, and those from `judged` on are done. */
    double (*bar)(const hwc_pool *pool, const hwc_model *model, const survey *found,
                  const double *row, const double *record, const hwc_model *judged);
    void (*judge)(const hwc_pool *pool, const hwc_model *model, const survey *found, double *record,
                  double loss);
} fit_hooks;

typedef struct {
    const fit_hooks *rules; /* may be NULL */
    int backend;
    const hwc_minimizer *minimizer; /* may be NULL */
    hwc_effort *effort;
    hwc_cancel cancel;
} fit_options;

/* Fills every record of the series' rows, except for its weight. */
int hwc_fit_models(const hwc_pool *pool, const hwc_series *series, double *table,
                   const fit_options *options);

#endif
