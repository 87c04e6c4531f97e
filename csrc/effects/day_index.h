/* The days of a window, and which of them have each occasion. Series on the same dates share it. */
#ifndef HWC_DAY_INDEX_H
#define HWC_DAY_INDEX_H

#include "effects/dates.h"

/* It begins as all zeros. */
typedef struct {
    int64_t first_tick, length; /* of the window that it is for */
    int days, occasions;
    int *first_position; /* of each day, and then the length */
    int *first_visit;    /* of each occasion, and then the count of all */
    int *visits;         /* the days of one occasion after those of another, each in order */
} day_index;

/* Makes it that of a window, unless it is already. Returns the outcome of a call. */
int hwc_open_day_index(day_index *by_day, series_dates dates, int64_t length);
void hwc_close_day_index(day_index *by_day);

#endif
