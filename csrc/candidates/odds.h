/* What kind of series it is, and so which candidates are worth fitting. */
#ifndef HWC_ODDS_H
#define HWC_ODDS_H

#include "candidates/row.h"

/* Measures them on the points that the candidates are estimated on. */
void hwc_measure_traits(const hwc_blend *blend, series_state *series, const double *points,
                        int64_t length);

/* Whether a further candidate suits those points. One on logarithms needs a shift. */
int hwc_suits_candidate(const candidate *c, const survey *seen);

/* What to add to such points before a logarithm is taken; 0 if none is above zero. */
double hwc_shift_for(const double *points, int64_t length);

/* Returns a candidate's odds before the evidence of the trials. */
static inline double log_odds(const hwc_candidate *own, const series_state *series)
{
    const series_traits *is = &series->traits;
    return own->if_well_behaved * is->well_behaved + own->if_sparse * is->sparse +
           own->if_wild * series->reading.wild;
}

#endif
