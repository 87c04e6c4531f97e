/* What the searches for outliers and for steps share: departures that nothing else accounts for. */
#ifndef HWC_SHOCKS_H
#define HWC_SHOCKS_H

#include "reading/departures.h"
#include "reading/draft.h"

/* One size is comparable to another from this share of it on. */
#define COMPARABLE 0.5

/* Times count from the draft's first point. */
typedef struct {
    draft *d;
    const double *points;
    int64_t length, period;
    departures found;
    double unlikely; /* the least size that is */
    double *moves;   /* 1 where a regressor makes one of its largest moves */
} shock_search;

/* `sizes` are the spikes or the steps that were found. */
int hwc_is_shock(const shock_search *s, const double *sizes, int64_t t);

/* The times of the finding must count as those of the search do. */
void hwc_add_shock(const shock_search *s, finding found);

void hwc_find_steps(const shock_search *s);

#endif
