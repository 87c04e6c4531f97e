/* What kind of series it is, and so which candidates are worth fitting. */
#ifndef HWC_ODDS_H
#define HWC_ODDS_H

#include "candidates/row.h"

/* From the points that the candidates are estimated on. The first candidate has been fitted. */
void hwc_measure_traits(const candidate *first, const double *points, int64_t length);

/* Whether a further candidate suits those points. Sets its shift. */
int hwc_suits_candidate(const candidate *c, const double *points, int64_t length);

/* A 1 for each regressor that the series cannot use. */
const double *hwc_left_out(const candidate *first);

/* Before the evidence of the trials. */
static inline double log_odds(const hwc_candidate *own, const series_state *series)
{
    const series_traits *is = &series->traits;
    return own->if_tame * is->tame + own->if_sparse * is->sparse +
           own->if_wild * series->reading.wild;
}

#endif
