#include "effects/dates.h"

#define FURTHEST ((int64_t)1 << 50) /* Within this, no sum of ticks overflows. */
#define EVERY_DAY 0x7f

static int64_t tick_of(series_dates dates, int64_t t)
{
    return dates.first_tick + larger(smaller(t, FURTHEST), -FURTHEST) * dates.calendar->days_a_step;
}

static int is_open(const hwc_calendar *calendar, int64_t day)
{
    return calendar->open_days >> weekday_of(day) & 1;
}

int64_t hwc_day_of(series_dates dates, int64_t t)
{
    const hwc_calendar *calendar = dates.calendar;
    const int64_t open_day = rounded_down(tick_of(dates, t), calendar->steps_a_day);
    if (calendar->open_days == EVERY_DAY) return open_day;
    int weekdays[7], count = 0;
    for (int day = 0; day < 7; day++)
        if (is_open(calendar, day)) weekdays[count++] = day;
    const int64_t week = rounded_down(open_day, count);
    return 7 * week + weekdays[open_day - week * count];
}

int64_t hwc_next_day(series_dates dates, int64_t t)
{
    const int64_t steps = dates.calendar->steps_a_day, tick = tick_of(dates, t);
    return steps == 1 ? t + 1 : t + steps * (rounded_down(tick, steps) + 1) - tick;
}

/* Both count from 0. */
typedef struct {
    int month, day, days_in_month;
} date;

/* Years that begin in March have their leap day last, and months whose lengths repeat after five,
 * which are 153 days. */
static date date_of(int64_t day)
{
    const int64_t since_march_2000 = day - 11013;
    int64_t left = since_march_2000 - 146097 * rounded_down(since_march_2000, 146097);
    const int64_t centuries = smaller(left / 36524, 3);
    left -= centuries * 36524;
    const int64_t leap_cycles = left / 1461;
    left -= leap_cycles * 1461;
    const int64_t years = smaller(left / 365, 3);
    const int of_year = (int)(left - years * 365), from_march = (5 * of_year + 2) / 153;
    const int ends_with_leap_day = years == 3 && (leap_cycles < 24 || centuries == 3);
    const int first = (153 * from_march + 2) / 5;
    const int end = from_march < 11 ? (153 * from_march + 155) / 5 : 365 + ends_with_leap_day;
    return (date){(from_march + 2) % 12, of_year - first, end - first};
}

/* Among the `days` next to this one in a direction; it stops counting at `most`. */
static int count_open(const hwc_calendar *calendar, int64_t day, int direction, int days, int most)
{
    int count = 0;
    for (int i = 1; i <= days && count < most; i++) count += is_open(calendar, day + direction * i);
    return count;
}

static int list_dates(const hwc_calendar *calendar, int64_t day, int *occasions)
{
    const date today = date_of(day);
    int count = 0;
    occasions[count++] = HWC_FIRST_MONTH_DAY + today.day;
    occasions[count++] = HWC_FIRST_DATE + 31 * today.month + today.day;
    const int ends = HWC_MONTH_START - HWC_MONTH_END;
    const int later = count_open(calendar, day, 1, today.days_in_month - 1 - today.day, ends);
    if (later < ends) occasions[count++] = HWC_MONTH_END + later;
    if (calendar->open_days != EVERY_DAY && !count_open(calendar, day, -1, today.day, 1))
        occasions[count++] = HWC_MONTH_START;
    return count;
}

static int64_t first_holiday_from(const hwc_calendar *calendar, int64_t day)
{
    int64_t low = 0, high = calendar->holidays;
    while (low < high) {
        const int64_t middle = low + (high - low) / 2;
        if (calendar->holiday_day[middle] < day) low = middle + 1;
        else high = middle;
    }
    return low;
}

static int is_public(const hwc_calendar *calendar, int64_t holiday)
{
    return calendar->holiday_name[holiday] < calendar->public_names;
}

int hwc_has_holiday(const hwc_calendar *calendar, int64_t day)
{
    for (int64_t i = first_holiday_from(calendar, day); i < calendar->holidays; i++) {
        if (calendar->holiday_day[i] >= day + calendar->days_a_step) break;
        if (is_public(calendar, i)) return 1;
    }
    return 0;
}

/* Returns the new count. */
static int add_once(int *occasions, int count, int occasion)
{
    for (int i = 0; i < count; i++)
        if (occasions[i] == occasion) return count;
    if (count < MOST_OCCASIONS) occasions[count++] = occasion;
    return count;
}

int hwc_occasions_of(const hwc_calendar *calendar, int64_t day, int *occasions)
{
    int count = calendar->learns_dates ? list_dates(calendar, day, occasions) : 0;
    const int64_t step = calendar->days_a_step, reach = step > 1 ? 1 : HWC_HOLIDAY_SPAN / 2;
    for (int64_t i = first_holiday_from(calendar, day - reach * step); i < calendar->holidays;
         i++) {
        const int64_t steps_after = -rounded_down(calendar->holiday_day[i] - day, step);
        if (steps_after < -reach) break;
        const int of_any = HWC_FIRST_HOLIDAY + HWC_HOLIDAY_SPAN / 2 + (int)steps_after;
        const int own = of_any + (1 + (int)calendar->holiday_name[i]) * HWC_HOLIDAY_SPAN;
        count = add_once(occasions, count, own);
        if (is_public(calendar, i)) count = add_once(occasions, count, of_any);
    }
    return count;
}
