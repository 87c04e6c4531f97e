#include "reading/draft.h"

void hwc_add_finding(draft *d, finding found)
{
    finding_list *list = d->reading->findings;
    int slot = count_findings(d->reading);
    if (slot < MOST_FINDINGS) {
        list->finding_count++;
    } else {
        slot = 0;
        for (int i = 1; i < MOST_FINDINGS; i++)
            if (d->strength[i] < d->strength[slot]) slot = i;
        if (found.strength < d->strength[slot]) return;
    }
    d->strength[slot] = found.strength;
    list->finding_kind[slot] = found.kind;
    list->finding_first[slot] = (double)found.first;
    list->finding_end[slot] = (double)found.end;
    list->finding_before[slot] = found.before;
    list->finding_after[slot] = found.after;
}

void hwc_blank_findings(const series_reading *reading, int64_t first, int64_t count, double *points)
{
    const finding_list *list = reading->findings;
    for (int i = 0; i < count_findings(reading); i++) {
        if (list->finding_kind[i] == HWC_STEP) continue;
        const int64_t from = larger(whole(list->finding_first[i], HWC_MAX_LENGTH), first);
        const int64_t end = smaller(whole(list->finding_end[i], HWC_MAX_LENGTH), first + count);
        for (int64_t t = from; t < end; t++) points[t - first] = left_out_point();
    }
}

/* A year is no whole number of steps, and what follows the weekday comes a day early. */
int hwc_repeating_lags(const series_reading *reading, int64_t *lags)
{
    int count = 0;
    for (int k = 0; k < reading->seasons; k++) lags[count++] = reading->period[k];
    for (int shift = -1; shift <= 1 && reading->year; shift++)
        lags[count++] = (int64_t)reading->year + shift;
    return count;
}

int64_t hwc_longest_full_season(const series_reading *reading, int64_t length)
{
    return longest_repeated(reading->seasons, reading->period, 2, length);
}
