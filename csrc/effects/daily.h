/* A series by the day, or by the week if that is its step. */
#ifndef HWC_DAILY_H
#define HWC_DAILY_H

#include "effects/day_index.h"
#include "simd/kernels.h"

enum { DAILY_MARGIN = 7 * CYCLES_A_SIDE };

/* Stores the mean of each day, from the points `z` from position `first` on. A day that lacks many
 * of the usual points is a gap. `scratch` needs a value for each day. */
void hwc_daily_means(const day_index *by_day, int64_t first, const double *z, double *means,
                     double *scratch);

/* Stores how far each lies from the same weekday in the weeks around it, beyond what the days
 * around it do; NaN only for a gap. `scratch` has room for two rows of days. Each of those, and
 * `means`, has a margin on both sides, which is overwritten. */
void hwc_daily_departures(double *means, int64_t days, int64_t period, double *departures,
                          double *scratch);

/* Counts only the days that have positions. */
static inline int64_t days_a_week(const hwc_calendar *calendar)
{
    int64_t days = 0;
    for (int day = 0; day < 7; day++) days += calendar->open_days >> day & 1;
    return calendar->days_a_step > 1 ? 1 : days;
}

#endif
