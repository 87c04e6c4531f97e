/* Moves a row on, with all that its fit decided. */
#ifndef HWC_UPDATE_H
#define HWC_UPDATE_H

#include "candidates/row.h"

enum { UPDATE_SCRATCH = 2 + LINKS };

/* `z` is scratch space, with so many values for each point. `memos` is NULL, or a stream's for each
 * candidate. Returns the outcome of a call. */
int hwc_update_row(const row_plan *plan, double *row, const double *y, const double *regressors,
                   int64_t length, double *z, void *const *memos);

#endif
