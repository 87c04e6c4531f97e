#include "series/survey.h"

int hwc_survey(const double *y, const double *regressors, int count, int64_t length, survey *found,
               double *record)
{
    if (length > HWC_MAX_LENGTH) return FAIL(record, HWC_TOO_LONG, .count = length);
    survey s = {.length = length, .low = HUGE_VAL, .high = -HUGE_VAL};
    for (int64_t t = 0; t < length; t++) {
        s.observed += y[t] == y[t];
        s.low = y[t] < s.low ? y[t] : s.low;
        s.high = y[t] > s.high ? y[t] : s.high;
    }
    while (s.first < length && isnan(y[s.first])) s.first++;
    for (int64_t t = 0; s.low <= 0 && t < length; t++) {
        s.zeros += y[t] == 0;
        s.negatives += y[t] < 0;
    }
    *found = s;

    int64_t faults = 0, where = 0;
    if (s.low < -HWC_MAX_MAGNITUDE || s.high > HWC_MAX_MAGNITUDE) {
        const int infinite = s.low == -HUGE_VAL || s.high == HUGE_VAL;
        for (int64_t t = 0; t < length; t++)
            if ((infinite ? fabs(y[t]) == HUGE_VAL : fabs(y[t]) > HWC_MAX_MAGNITUDE) && !faults++)
                where = t;
        return FAIL(record, infinite ? HWC_INFINITE : HWC_MAGNITUDE, .position = where,
                    .count = faults);
    }
    return hwc_check_regressors(y, regressors, count, length, record);
}

int hwc_check_regressors(const double *y, const double *regressors, int count, int64_t length,
                         double *record)
{
    int64_t faults = 0, where = 0;
    for (int64_t i = 0; i < length * count; i++) {
        if (fabs(regressors[i]) <= HWC_MAX_MAGNITUDE ||
            (isnan(regressors[i]) && (!y || isnan(y[i / count]))))
            continue;
        if (!faults++) where = i / count;
    }
    return faults ? FAIL(record, HWC_BAD_REGRESSOR, .position = where, .count = faults) : HWC_OK;
}
