#include "series/order.h"

/* Moves the values below `pivot` (or equal to it, with `ties`) to the front, without branches. */
static int64_t partition(double *values, int64_t count, double pivot, int ties)
{
    int64_t front = 0;
    for (int64_t i = 0; i < count; i++) {
        const int moves = ties ? values[i] <= pivot : values[i] < pivot;
        swap(&values[i], &values[front]);
        front += moves;
    }
    return front;
}

double hwc_select(double *values, int64_t count, int64_t rank)
{
    for (uint64_t seed = 1;;) {
        const double pivot = values[random_below(&seed, count)];
        int64_t below = partition(values, count, pivot, 0);
        if (rank < below) {
            count = below;
            continue;
        }
        if (!below && rank < (below = partition(values, count, pivot, 1))) return pivot;
        values += below, count -= below, rank -= below;
    }
}

double hwc_quantile(double *values, int64_t count, double probability)
{
    const double position = clamp(probability * (double)count - 0.5, 0, (double)(count - 1));
    const int64_t rank = (int64_t)position;
    const double below = hwc_select(values, count, rank);
    double above = HUGE_VAL;
    int64_t at_most = 0;
    for (int64_t i = 0; i < count; i++) {
        at_most += values[i] <= below;
        above = values[i] > below && values[i] < above ? values[i] : above;
    }
    if (at_most > rank + 1 || at_most == count) return below;
    return below + (above - below) * (position - (double)rank);
}

void hwc_sort(double *values, int64_t count)
{
    if (count < 24) {
        for (int64_t i = 1; i < count; i++)
            for (int64_t j = i; j && values[j - 1] > values[j]; j--)
                swap(&values[j - 1], &values[j]);
        return;
    }
    const double median = hwc_select(values, count, count / 2);
    int64_t below = 0, above = count;
    for (int64_t i = 0; i < above;)
        if (values[i] < median) swap(&values[i++], &values[below++]);
        else if (values[i] > median) swap(&values[i], &values[--above]);
        else i++;
    hwc_sort(values, below);
    hwc_sort(values + above, count - above);
}
