#include "series/order.h"

enum { SAMPLE = 16, BRACKET = 2, AT_ONCE = 256 };

/* Two values that will mostly have that rank between them. */
static two_values choose_pivots(const double *values, int64_t count, int64_t rank, uint64_t *seed)
{
    double sample[SAMPLE];
    for (int i = 0; i < SAMPLE; i++) sample[i] = values[random_below(seed, count)];
    const int64_t middle = rank * SAMPLE / count;
    const int first = (int)larger(middle - BRACKET, 0);
    const int second = (int)smaller(middle + BRACKET, SAMPLE - 1);
    return hwc_kernels()->select_among_few(sample, SAMPLE, first, second);
}

/* Pivots cut the values into five parts: below, at, between, at and above them. */
enum { BELOW, AT_LOW, BETWEEN, AT_HIGH, ABOVE };

static int part_of(int64_t rank, const int64_t *ends)
{
    int part = BELOW;
    while (part < ABOVE && rank >= ends[part]) part++;
    return part;
}

/* Moves the values of a part to the front, and returns how many. Their places are listed first, so
 * that no branch depends on a value. */
static int64_t bring_forward(double *values, int64_t count, two_values pivots, int part)
{
    int64_t front = 0;
    for (int64_t first = 0; first < count; first += AT_ONCE) {
        double *block = values + first;
        const int size = (int)smaller(AT_ONCE, count - first);
        int places[AT_ONCE + 1];
        int64_t found = 0;
        for (int i = 0; i < size; i++) {
            places[found] = i;
            if (part == BELOW) found += block[i] < pivots.first;
            else if (part == ABOVE) found += block[i] > pivots.second;
            else found += (block[i] > pivots.first) & (block[i] < pivots.second);
        }
        for (int i = 0; i < found; i++) swap(&values[front++], &block[places[i]]);
    }
    return front;
}

two_values hwc_select_two(double *values, int64_t count, int64_t first, int64_t second)
{
    const kernel_table *kernels = hwc_kernels();
    for (uint64_t seed = 1; count > FEW_VALUES;) {
        const two_values pivots = choose_pivots(values, count, first, &seed);
        int64_t ends[ABOVE];
        kernels->count_below(values, count, pivots, ends);
        const int part = part_of(first, ends);
        if (part != part_of(second, ends))
            return (two_values){hwc_select(values, count, first),
                                hwc_select(values, count, second)};
        if (part == AT_LOW) return (two_values){pivots.first, pivots.first};
        if (part == AT_HIGH) return (two_values){pivots.second, pivots.second};
        const int64_t skipped = part == BELOW ? 0 : ends[part - 1];
        count = bring_forward(values, count, pivots, part);
        first -= skipped;
        second -= skipped;
    }
    return kernels->select_among_few(values, (int)count, (int)first, (int)second);
}

double hwc_quantile(double *values, int64_t count, double probability)
{
    const rank_pair ranks = ranks_around(count, probability);
    return between_ranks(ranks, hwc_select_two(values, count, ranks.first, ranks.second));
}
