/* The day that a position falls on, and what is special about it. */
#ifndef HWC_DATES_H
#define HWC_DATES_H

#include "base/common.h"

/* A calendar, and the tick of a series' position 0 on it. */
typedef struct {
    const hwc_calendar *calendar;
    int64_t first_tick;
} series_dates;

static inline int is_dated(const hwc_calendar *calendar) { return calendar->steps_a_day > 0; }

/* The first day of the step at position `t`. */
int64_t hwc_day_of(series_dates dates, int64_t t);

/* The first position after `t` that begins another day. */
int64_t hwc_next_day(series_dates dates, int64_t t);

static inline int64_t rounded_down(int64_t value, int64_t unit)
{
    return value / unit - (value % unit < 0);
}

static inline int weekday_of(int64_t day) { return (int)(day - 7 * rounded_down(day, 7)); }

/* Whether the step that begins on that day has a public holiday. */
int hwc_has_holiday(const hwc_calendar *calendar, int64_t day);

/* Stores the step's occasions, as hwc.h numbers them, and returns how many. */
enum { MOST_OCCASIONS = 24, MOST_WITHOUT_HOLIDAYS = 4 };
int hwc_occasions_of(const hwc_calendar *calendar, int64_t day, int *occasions);

static inline int count_occasions(const hwc_calendar *calendar)
{
    return HWC_FIRST_HOLIDAY + (1 + calendar->names) * HWC_HOLIDAY_SPAN;
}

#endif
