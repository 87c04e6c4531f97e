#include "effects/diary.h"

void hwc_close_diary(diary *book)
{
    free(book->first_position);
    free(book->first_visit);
    *book = (diary){0};
}

static int list_days(diary *book, series_dates dates, int64_t length)
{
    const int64_t most_days = length / dates.calendar->steps_a_day + 2;
    book->first_position = malloc((size_t)(most_days + 1) * sizeof(int));
    if (!book->first_position) return HWC_NO_MEMORY;
    for (int64_t t = 0; t < length; t = hwc_next_day(dates, t))
        book->first_position[book->days++] = (int)t;
    book->first_position[book->days] = (int)length;
    return HWC_DONE;
}

typedef struct {
    int day, occasion;
} visit;

/* Sorts them by occasion: each is counted first, and then put into its place from the end. */
static int file_visits(diary *book, const visit *all, int count)
{
    book->first_visit = calloc((size_t)book->occasions + 1 + (size_t)count, sizeof(int));
    if (!book->first_visit) return HWC_NO_MEMORY;
    int *places = book->first_visit;
    book->visits = places + book->occasions + 1;
    for (int i = 0; i < count; i++) places[all[i].occasion]++;
    for (int occasion = 0; occasion < book->occasions; occasion++)
        places[occasion + 1] += places[occasion];
    for (int i = count; i--;) book->visits[--places[all[i].occasion]] = all[i].day;
    return HWC_DONE;
}

static int list_visits(diary *book, series_dates dates)
{
    const size_t most = dates.calendar->holidays ? MOST_OCCASIONS : MOST_WITHOUT_HOLIDAYS;
    visit *all = malloc(((size_t)book->days * most + 1) * sizeof *all);
    if (!all) return HWC_NO_MEMORY;
    int count = 0;
    for (int day = 0; day < book->days; day++) {
        int occasions[MOST_OCCASIONS];
        const int64_t date = hwc_day_of(dates, book->first_position[day]);
        for (int k = hwc_occasions_of(dates.calendar, date, occasions); k--;)
            all[count++] = (visit){day, occasions[k]};
    }
    book->occasions = count_occasions(dates.calendar);
    const int outcome = file_visits(book, all, count);
    free(all);
    return outcome;
}

int hwc_open_diary(diary *book, series_dates dates, int64_t length)
{
    if (book->length == length && book->first_tick == dates.first_tick) return HWC_DONE;
    hwc_close_diary(book);
    if (list_days(book, dates, length) || list_visits(book, dates)) return HWC_NO_MEMORY;
    book->first_tick = dates.first_tick;
    book->length = length;
    return HWC_DONE;
}
