#include "blending/zeros.h"

/* Zeros mean "closed" once the open times would give so many with less than this probability. */
#define BY_CHANCE 0.001

int64_t hwc_find_launch(const double *y, int64_t length)
{
    int64_t first = 0, zeros = 0, sales = 0;
    while (first < length && (y[first] == 0 || isnan(y[first]))) first++;
    for (int64_t t = first; t < length; t++) zeros += y[t] == 0, sales += fabs(y[t]) > 0;
    if (!sales) return 0;
    /* As many zeros are kept as usually come before a sale. */
    first = larger(first - (2 * zeros + sales) / (2 * sales), 0);
    for (int64_t t = 0; t < first; t++)
        if (y[t] == 0) return first;
    return 0;
}

static int is_telling(double closed, double open_zeros, double open)
{
    return closed >= 2 && closed * log((open_zeros + 0.5) / (open + 1)) < log(BY_CHANCE);
}

static int is_shut(const hwc_blend *blend, const double *row, const double *x)
{
    const int64_t column = whole(row[SHUT_COLUMN], blend->regressors);
    return column && x[column - 1] == row[SHUT_VALUE];
}

/* The value is a column's lowest or highest, as that of a flag is. */
static void find_shutter(const hwc_blend *blend, double *row, const double *y, const double *x,
                         int64_t first, int64_t length)
{
    double most = 0;
    for (int side = 0; side < 2 * blend->regressors; side++) {
        const double sign = side % 2 ? -1 : 1;
        double extreme = -HUGE_VAL, closed = 0, sales = 0, zeros = 0, points = 0;
        for (int64_t t = first; t < length; t++) {
            if (isnan(y[t])) continue;
            const double value = sign * x[t * blend->regressors + side / 2];
            if (value > extreme) extreme = value, closed = sales = 0;
            if (value == extreme) closed += y[t] == 0, sales += y[t] != 0;
            zeros += y[t] == 0, points++;
        }
        if (sales || closed <= most || !is_telling(closed, zeros - closed, points - closed))
            continue;
        most = closed;
        row[SHUT_COLUMN] = side / 2 + 1;
        row[SHUT_VALUE] = sign * extreme;
    }
}

void hwc_find_closures(const hwc_blend *blend, double *row, const double *y,
                       const double *regressors, int64_t first, int64_t length)
{
    find_shutter(blend, row, y, regressors, first, length);
    const hwc_candidate *own = blend->candidates;
    double *ring = row + CLOSED_UNTIL;
    for (int k = 0; k < own->seasons; ring += own->period[k++]) {
        const int64_t period = own->period[k];
        double open_zeros = 0, open = 0;
        for (int64_t from = first; from < smaller(first + period, length); from++) {
            double zeros = 0, points = 0;
            for (int64_t t = from; t < length; t += period)
                if (!isnan(y[t]) && !is_shut(blend, row, regressors_at(blend, regressors, t)))
                    zeros += y[t] == 0, points++;
            if (zeros == points) ring[from % period] = zeros;
            else open_zeros += zeros, open += points;
        }
        for (int64_t place = 0; place < period; place++)
            ring[place] = is_telling(ring[place], open_zeros, open) && open ? HUGE_VAL : 0;
    }
}

int hwc_is_closed(const hwc_blend *blend, const double *row, int64_t t, const double *x)
{
    if (is_alone(blend)) return 0;
    const hwc_candidate *own = blend->candidates;
    const double *ring = row + CLOSED_UNTIL;
    for (int k = 0; k < own->seasons; ring += own->period[k++])
        if ((double)t < ring[t % own->period[k]]) return 1;
    return is_shut(blend, row, x);
}

void hwc_reopen(const hwc_blend *blend, double *row, int64_t t)
{
    const hwc_candidate *own = blend->candidates;
    double *ring = row + CLOSED_UNTIL;
    for (int k = 0; k < own->seasons; ring += own->period[k++])
        ring[t % own->period[k]] = fmin(ring[t % own->period[k]], (double)t + 0.5);
}
