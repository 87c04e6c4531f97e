#include "effects/day_index.h"

void hwc_close_day_index(day_index *by_day)
{
    free(by_day->first_position);
    free(by_day->first_visit);
    *by_day = (day_index){0};
}

static int list_days(day_index *by_day, series_dates dates, int64_t length)
{
    const int64_t most_days = length / dates.calendar->steps_a_day + 2;
    by_day->first_position = malloc((size_t)(most_days + 1) * sizeof(int));
    if (!by_day->first_position) return HWC_NO_MEMORY;
    for (int64_t t = 0; t < length; t = hwc_next_day(dates, t))
        by_day->first_position[by_day->days++] = (int)t;
    by_day->first_position[by_day->days] = (int)length;
    return HWC_DONE;
}

typedef struct {
    int day, occasion;
} visit;

/* Sorts them by occasion: each is counted first, and then put into its place from the end. */
static int file_visits(day_index *by_day, const visit *all, int count)
{
    by_day->first_visit = calloc((size_t)by_day->occasions + 1 + (size_t)count, sizeof(int));
    if (!by_day->first_visit) return HWC_NO_MEMORY;
    int *places = by_day->first_visit;
    by_day->visits = places + by_day->occasions + 1;
    for (int i = 0; i < count; i++) places[all[i].occasion]++;
    for (int occasion = 0; occasion < by_day->occasions; occasion++)
        places[occasion + 1] += places[occasion];
    for (int i = count; i--;) by_day->visits[--places[all[i].occasion]] = all[i].day;
    return HWC_DONE;
}

static int list_visits(day_index *by_day, series_dates dates)
{
    const size_t most = dates.calendar->holidays ? MOST_OCCASIONS : MOST_WITHOUT_HOLIDAYS;
    visit *all = malloc(((size_t)by_day->days * most + 1) * sizeof *all);
    if (!all) return HWC_NO_MEMORY;
    int count = 0;
    for (int day = 0; day < by_day->days; day++) {
        int occasions[MOST_OCCASIONS];
        const int64_t date = hwc_day_of(dates, by_day->first_position[day]);
        for (int k = hwc_occasions_of(dates.calendar, date, occasions); k--;)
            all[count++] = (visit){day, occasions[k]};
    }
    by_day->occasions = count_occasions(dates.calendar);
    const int outcome = file_visits(by_day, all, count);
    free(all);
    return outcome;
}

int hwc_open_day_index(day_index *by_day, series_dates dates, int64_t length)
{
    if (by_day->length == length && by_day->first_tick == dates.first_tick) return HWC_DONE;
    hwc_close_day_index(by_day);
    if (list_days(by_day, dates, length) || list_visits(by_day, dates)) return HWC_NO_MEMORY;
    by_day->first_tick = dates.first_tick;
    by_day->length = length;
    return HWC_DONE;
}
