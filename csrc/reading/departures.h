/* How far each point, and the level from it on, departs from the points around it. */
#ifndef HWC_DEPARTURES_H
#define HWC_DEPARTURES_H

#include "base/gaps.h"

/* Points on each side of one that is judged. Their median outlasts a burst of three. */
enum { SIDE = 5, DEPARTURE_ARRAYS = 6, DEPARTURES_SCRATCH = 5 };

/* A deviation comes from the size that this share of the errors stays within. */
#define USUAL_SHARE 0.8

/* Each array has a value for each time. At a gap the first two are zero, and the others unset. */
typedef struct {
    double *spike;    /* in deviations: the lesser departure from the two sides, if they agree */
    double *step;     /* in deviations: the level from here on less that before */
    double *jump;     /* the change from the point before */
    double *rise;     /* the step in the units of the series */
    double *level;    /* the median from here on, less the drift */
    double *drift;    /* what that has added up to here */
    double deviation; /* of a spike */
    int64_t count;    /* of the points that were judged */
} departures;

/* `memory` needs DEPARTURE_ARRAYS times the length. */
departures hwc_departures_in(double *memory, int64_t length);

/* Seasons and a steady drift are no departure. The deviation of a spike is at least `resolution`.
 * `scratch` needs DEPARTURES_SCRATCH times the length. */
void hwc_measure_departures(const double *z, int64_t length, int64_t period, double resolution,
                            departures *found, double *scratch);

/* Shrinks the departures from sides that lie beyond a gap, in which the series may have gone
 * anywhere. `scratch` needs the length. */
void hwc_discount_gaps(const double *z, int64_t length, departures *found, double *scratch);

#endif
