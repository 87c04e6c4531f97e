#include "window/window.h"
#include "base/gaps.h"

/* A new estimate is due once the series has grown by this share of what was estimated on, so that
 * its cost per point does not grow with the length; and at the latest after so many cycles. */
#define DUE_SHARE 0.1
#define DUE_CYCLES 4
#define LEAST_CYCLE 7

int64_t hwc_window_start(const double *y, int64_t length, int64_t size)
{
    if (length <= size) return 0;
    int64_t seen = 0;
    for (int64_t t = length - 1; t > 0; t--) {
        seen += !isnan(y[t]);
        if (seen == size) return t;
    }
    return 0;
}

void hwc_extend_window(window_state *window, const double *y, int64_t count)
{
    const int64_t first = next_position(window);
    for (int64_t t = 0; t < count; t++)
        if (!isnan(y[t])) window->checksum += fabs(y[t]) * (double)(1 + (first + t) % 7);
    window->length = (double)(first + count);
    const int64_t end = without_last_gap(y, count);
    window->missed = (end ? 0 : window->missed) + (double)(count - end);
}

int hwc_is_due(const window_state *window, int64_t count, int64_t period)
{
    const double since = window->length - window->fitted_length + (double)count;
    const double latest = (double)(DUE_CYCLES * larger(period, LEAST_CYCLE));
    return since >= fmin(DUE_SHARE * window->points_used, latest);
}
