/* Finds the best parameters of models that share a recursion, in rounds of starts. */
#ifndef HWC_ROUNDS_H
#define HWC_ROUNDS_H

#include "fitting/fit.h"
#include "fitting/prepare.h"

/* The best that the starts of one series and model have reached so far. */
typedef struct {
    const hwc_model *model;
    const prepared *series; /* NULL if there is nothing to search for */
    double bar;             /* a loss above this is of no use */
    double loss;
    double *parameters; /* in the optimiser's units; a held state is in them from the start */
    int start, converged;
    int infeasible_starts;
    double unstable_loss; /* the lowest that a guarded model had to turn down */
    double look_loss;     /* the lowest on the ladder of a long series */
    int rung;             /* the start that had it */
    int64_t evaluations;
} attempt;

/* If `staged`, the other starts wait for the first, so that they can be dropped as they join it.
 * `x` is scratch space for the parameters. */
int hwc_run_rounds(attempt *attempts, int64_t count, int staged, const fit_options *options,
                   double *x);

#endif
