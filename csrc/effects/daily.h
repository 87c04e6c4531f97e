/* A series by the day, or by the week if that is its step. */
#ifndef HWC_DAILY_H
#define HWC_DAILY_H

#include "effects/dates.h"

/* Stores the mean of each day from position `first` on, and returns how many. A day that lacks many
 * of the usual points is a gap. `scratch` needs a value for each day. */
int64_t hwc_daily_means(series_dates dates, int64_t first, const double *z, int64_t count,
                        double *means, double *scratch);

/* Stores how far each lies from the same weekday in the weeks around it, beyond what the days
 * around it do; NaN only for a gap. `scratch` needs two values for each day. */
void hwc_daily_departures(const double *means, int64_t days, int64_t period, double *departures,
                          double *scratch);

/* Of those with positions. */
static inline int64_t days_a_week(const hwc_calendar *calendar)
{
    int64_t days = 0;
    for (int day = 0; day < 7; day++) days += calendar->open_days >> day & 1;
    return calendar->days_a_step > 1 ? 1 : days;
}

#endif
