/* The reading goes by the series alone, so what it takes for an outlier may be an effect. */
#include "reading/draft.h"

#define EXPLAINED_SHARE 0.5 /* Effects have to explain this share of an outlier's departure. */

static int64_t first_of(const finding_list *list, int i)
{
    return whole(list->finding_first[i], HWC_MAX_LENGTH);
}

void hwc_restore_outliers(const series_reading *reading, const double *y, const double *regressors,
                          int64_t first, int64_t count, double *points, double *is_outlier)
{
    const finding_list *list = reading->findings;
    fill(is_outlier, 0, count);
    for (int i = 0; i < count_findings(reading); i++) {
        if (list->finding_kind[i] != HWC_OUTLIER) continue;
        for (int64_t t = first_of(list, i); t < (int64_t)list->finding_end[i]; t++) {
            const double *x = regressors_at(reading->regressors, regressors, t);
            if (hwc_is_closed(reading, t, x)) continue;
            points[t - first] = y[t];
            is_outlier[t - first] = 1;
        }
    }
}

/* The nearest point at the same place in the season that lies outside the finding, or -1. */
static int64_t find_twin(const double *z, int64_t count, int64_t first, int64_t end, int64_t t,
                         int64_t period)
{
    for (int64_t away = period; away < count; away += period) {
        if (t - away >= 0 && t - away < first && !isnan(z[t - away])) return t - away;
        if (t + away < count && t + away >= end && !isnan(z[t + away])) return t + away;
    }
    return -1;
}

static int is_explained(const double *z, const double *effects, int64_t count, int64_t first,
                        int64_t end, int64_t period)
{
    double before = 0, after = 0;
    for (int64_t t = first; t < end; t++) {
        const int64_t twin = isnan(z[t]) ? -1 : find_twin(z, count, first, end, t, period);
        if (twin < 0) continue;
        before += fabs(z[t] - z[twin]);
        after += fabs(z[t] - z[twin] - (effects[t] - effects[twin]));
    }
    return after < EXPLAINED_SHARE * before;
}

static void move_finding(finding_list *list, int from, int to)
{
    double *columns[] = {list->finding_kind, list->finding_first, list->finding_end,
                         list->finding_before, list->finding_after};
    for (size_t k = 0; k < sizeof columns / sizeof *columns; k++) {
        columns[k][to] = columns[k][from];
        columns[k][from] = 0;
    }
}

int hwc_withdraw_explained(const series_reading *reading, int64_t first, const double *z,
                           const double *effects, int64_t count)
{
    finding_list *list = reading->findings;
    const int64_t period = hwc_longest_full_season(reading, count);
    const int before = count_findings(reading);
    for (int i = before; i--;) {
        const int64_t from = first_of(list, i) - first, end = (int64_t)list->finding_end[i] - first;
        if (list->finding_kind[i] != HWC_OUTLIER ||
            !is_explained(z, effects, count, from, end, period))
            continue;
        list->finding_count--;
        move_finding(list, count_findings(reading), i);
    }
    return count_findings(reading) < before;
}
