/* The simple smoothers that may stand for a series without its effects. */
#ifndef HWC_BASELINE_H
#define HWC_BASELINE_H

#include "series/errors.h"

typedef struct {
    int seasons;
    const int64_t *period;
    int64_t lead; /* the steps that effects should help to look ahead */
} baseline;

/* The longest that has come round so often that it is taken out in any case; 1 for none. */
int64_t hwc_sure_period(baseline against, int64_t length);

/* Stores the best, and leaves the trial of its period. Returns the outcome of a call. */
int hwc_choose_smoother(baseline against, targets on, smoother *chosen, rate_trial *trial);

/* Stores for each series the loss of `chosen` over that of the best smoother. Its rate is the one
 * that was best in `trial`, which is overwritten. Returns the outcome of a call. */
int hwc_measure_handicaps(baseline against, targets on, smoother chosen, rate_trial *trial,
                          double *handicaps);

#endif
