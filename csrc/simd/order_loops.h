/* Order statistics by counting and by networks, which have no branch to mispredict. */
#include "simd/kernels.h"
#include "simd/vec.h"

/* Adding zero gives a tie of 0 and -0 the same sign at every width. */
INLINE double least_lane(vec x)
{
    double least = LANE(x, 0);
    for (int lane = 1; lane < LANES; lane++) least = lesser(least, LANE(x, lane));
    return least + 0.0;
}

static two_values select_among_few(const double *values, int count, int first, int second)
{
    const vec none = splat(HUGE_VAL);
    vec of_first = none, of_second = none;
    for (int i = 0; i < count; i += LANES) {
        const vec own = load_up_to(values + i, count - i);
        tallies at_most = {0};
        for (int j = 0; j < count; j++) at_most = tally_up(at_most, WHERE(splat(values[j]) <= own));
        of_first = vmin(of_first, choose(WHERE(at_most > first), own, none));
        of_second = vmin(of_second, choose(WHERE(at_most > second), own, none));
    }
    const double found = least_lane(of_first);
    return (two_values){found, first == second ? found : least_lane(of_second)};
}

static void count_below(const double *values, int64_t count, two_values pivots, int64_t *counts)
{
    const vec low = splat(pivots.first), high = splat(pivots.second);
    tallies sums[PIVOT_COUNTS] = {0};
    for (int64_t i = 0; i < count; i += LANES) {
        const vec x = load_up_to(values + i, count - i);
        sums[BELOW_FIRST] = tally_up(sums[BELOW_FIRST], WHERE(x < low));
        sums[UP_TO_FIRST] = tally_up(sums[UP_TO_FIRST], WHERE(x <= low));
        sums[BELOW_SECOND] = tally_up(sums[BELOW_SECOND], WHERE(x < high));
        sums[UP_TO_SECOND] = tally_up(sums[UP_TO_SECOND], WHERE(x <= high));
    }
    for (int k = 0; k < PIVOT_COUNTS; k++) counts[k] = total_of(sums[k]);
}

INLINE void put_in_order(vec *low, vec *high)
{
    const vec least = vmin(*low, *high);
    *high = vmax(*low, *high);
    *low = least;
}

/* Gaps count as the highest and the lowest in turn, which leaves the others in the middle. */
static void medians_around(const double *values, int64_t count, int64_t period, double *medians)
{
    enum { AROUND = 2 * CYCLES_A_SIDE };
    for (int64_t t = 0; t < count; t += LANES) {
        vec x[AROUND], stand_in = splat(HUGE_VAL);
        for (int i = 0; i < AROUND; i++) {
            const int cycles = i - CYCLES_A_SIDE + (i >= CYCLES_A_SIDE);
            const vec value = load_up_to(values + t + cycles * period, count - t);
            x[i] = choose(is_number(value), value, stand_in);
            stand_in = choose(is_number(value), stand_in, -stand_in);
        }
        for (int round = 0; round < CYCLES_A_SIDE; round++) {
            for (int i = 0; i + 1 < AROUND; i += 2) put_in_order(x + i, x + i + 1);
            for (int i = 1; i + 1 < AROUND; i += 2) put_in_order(x + i, x + i + 1);
        }
        const vec lower = x[CYCLES_A_SIDE - 1];
        const vec upper = choose(WHERE(stand_in > splat(0)), x[CYCLES_A_SIDE], lower);
        store_up_to(medians + t, count - t, (lower + upper) * 0.5);
    }
}
