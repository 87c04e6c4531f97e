/* Judges a point that may stand out, or that comes while something is going on. */
#ifndef HWC_INCIDENTS_H
#define HWC_INCIDENTS_H

#include "streams/watch.h"

#define CALM_POINTS 18 /* So many calm points end an incident. */

/* As `hwc_watch`, but it does not end the step. */
int hwc_watch_closely(const watch *w, double y, double centre, hwc_news *news);

#endif
