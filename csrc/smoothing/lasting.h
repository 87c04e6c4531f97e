/* Finds a step that a robust model has failed to follow, as one with a weight near zero never does.
 *
 * It shows in large errors that keep to one side and do not shrink. They have to last for a cycle,
 * since those of a season that has changed do so for half of one. */
#ifndef HWC_LASTING_H
#define HWC_LASTING_H

#include "base/common.h"

#define LEAST_RUN 12
#define LEAST_KEPT 0.7 /* The error that confirms a step has to keep this share of its size. */
#define MOST_GAINED 4  /* An error of so many times that size begins a step of its own. */
#define LEAST_STEP_RATE 0.125

typedef struct {
    double from; /* the count of errors from which it acts; 0 for never */
    double run, size;
    double cycle;
    double large; /* the size of a large error */
} step_finder;

/* Returns the size of a step that this error confirms, or 0. `count` errors came before it. */
static inline double find_step(step_finder *f, double count, double error)
{
    if (!f->from || count < f->from) return 0;
    const double share = f->run ? error / f->size : 0;
    if (share <= 0 || share > MOST_GAINED) {
        f->run = 0;
        f->size = 0;
    }
    if (!f->run && fabs(error) <= f->large) return 0;
    f->size += (error - f->size) * greater(1 / ++f->run, LEAST_STEP_RATE);
    const double size = f->size;
    if (f->run < greater(f->cycle, LEAST_RUN) || share < LEAST_KEPT) return 0;
    f->run = 0;
    f->size = 0;
    return fabs(size) > f->large ? size : 0;
}

#endif
