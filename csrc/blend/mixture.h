/* The distribution of a blend: the weighted mean of its candidates' quantiles. */
#ifndef HWC_MIXTURE_H
#define HWC_MIXTURE_H

#include "candidates/row.h"

/* The next `count` steps. Cells, tables and zeros have KNOTS values for each. */
typedef struct {
    const row_plan *plan;
    int64_t count;
    query *queries;
    double *cells;
    double *tables;
    double *zeros;   /* the weight that says zero */
    double *weights; /* of the candidates that had an answer */
    double *effects; /* room for those of each step */
    double *exposures;
    void *const *memos; /* NULL, or a stream's for each candidate */
} mixture;

/* These two return the outcome of a call. A mixture is closed whatever that was. */
int hwc_open_mixture(mixture *m, const row_plan *plan, int64_t count);
int hwc_mix(const mixture *m, const double *row, const double *regressors, double floor);
void hwc_close_mixture(mixture *m);

/* A candidate's weight in a forecast; zero if it is not worth asking. */
double hwc_forecast_weight(const candidate *c);

static inline double floor_of(const hwc_blend *blend, const double *row)
{
    return series_of(row)->reading.nonnegative && !is_alone(blend) ? 0 : -HUGE_VAL;
}

/* A family on its own may have a distribution that is too abrupt for a table. */
static inline int is_exact(const hwc_blend *blend)
{
    return is_alone(blend) && family_of(blend->candidates)->quantile;
}

#endif
