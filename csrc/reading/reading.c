#include "reading/draft.h"

/* Years of hours would take longer to search for shocks than to fit, and the effects that alone see
 * them are robust. So the search covers the recent points, or this many if that is more. */
#define LEAST_SEARCHED 2000

void hwc_note_range(reading_state *state, const double *y, int64_t count)
{
    for (int64_t t = 0; t < count; t++) {
        if (y[t] < state->low) state->low = y[t];
        if (y[t] > state->high) state->high = y[t];
    }
    state->nonnegative = state->low >= 0;
}

void hwc_apply_reading(const series_reading *reading, int64_t first, const double *y,
                       const double *regressors, int64_t count, double *points)
{
    const double returns_until = reading->state->returns_until;
    for (int64_t i = 0; i < count; i++) {
        const int is_return = y[i] < 0 && returns_until && (double)(first + i) < returns_until;
        const double *x = regressors_at(reading->regressors, regressors, i);
        const int may_be_closed = y[i] == 0 || reading->state->least_opening;
        if (may_be_closed && hwc_is_closed(reading, first + i, x)) points[i] = left_out_point();
        else points[i] = is_return ? 0 : y[i];
    }
    hwc_blank_findings(reading, first, count, points);
}

static void measure_range(reading_state *state, const double *points, int64_t length)
{
    state->low = HUGE_VAL;
    state->high = -HUGE_VAL;
    hwc_note_range(state, points, length);
}

static int make_findings(const series_reading *reading, const double *y, const double *regressors,
                         int64_t length, int64_t recent, double *points)
{
    const int64_t launch = hwc_find_launch(y, length);
    draft d = {reading, regressors, points, launch, length, {0}};
    reading->state->launch = (double)launch;
    copy(points, y, length);
    hwc_find_returns(&d);
    hwc_find_closed_times(&d, larger(recent, launch));
    hwc_find_zero_runs(&d);
    d.first = larger(launch, smaller(recent, length - LEAST_SEARCHED));
    return hwc_find_shocks(&d);
}

void hwc_hand_on(const series_reading *reading, const double *y, const double *regressors,
                 int64_t length, double *points)
{
    hwc_apply_reading(reading, 0, y, regressors, length, points);
    fill(points, left_out_point(), (int64_t)reading->state->launch);
    measure_range(reading->state, points, length);
}

int hwc_read(const series_reading *reading, const double *y, const double *regressors,
             int64_t length, int64_t recent, double *points)
{
    reading_state *state = reading->state;
    if (reading->findings) {
        const int outcome = make_findings(reading, y, regressors, length, recent, points);
        if (outcome != HWC_DONE) return outcome;
    }
    hwc_hand_on(reading, y, regressors, length, points);
    /* What is left may be too small for any model, and then the large points were no mistake. */
    const double size = fmax(state->high, -state->low);
    if (reading->findings && size > 0 && size < (double)length / HWC_MAX_MAGNITUDE) {
        *reading->findings = (finding_list){0};
        *state = (reading_state){0};
        double *ring = reading->closed_until;
        for (int k = 0; k < reading->seasons; ring += reading->period[k++])
            fill(ring, 0, reading->period[k]);
        hwc_hand_on(reading, y, regressors, length, points);
    }
    return HWC_DONE;
}
