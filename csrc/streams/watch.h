/* Scores the one-step errors of a series, and tells when an incident begins. */
#ifndef HWC_WATCH_H
#define HWC_WATCH_H

#include "base/common.h"

/* Returns the score of a point that is no gap. */
double hwc_watch(double *watch, double y, double error, double sensitivity);

#endif
