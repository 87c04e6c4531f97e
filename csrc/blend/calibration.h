/* Sizes and shapes a candidate's errors by those of its trials. */
#ifndef HWC_CALIBRATION_H
#define HWC_CALIBRATION_H

#include "blend/trials.h"

/* Sets the stretch and the shape, each drawn towards the model's own by how little is known.
 * `cells` has the candidate's answers, and `z` is its view. */
void hwc_calibrate(const candidate *c, const trial_plan *trials, const double *z,
                   const double *cells, evidence known);

#endif
