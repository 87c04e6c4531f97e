/* Functions of each value of an array. */
#include <float.h>

#include "simd/kernels.h"
#include "simd/sums.h"

static void logarithms(double *values, int64_t count)
{
    for (int64_t i = 0; i < count; i += LANES) {
        const vec x = load_up_to(values + i, count - i);
        const mask is_tiny = WHERE(x < splat(DBL_MIN));
        const vec found = vlog(choose(is_tiny, x * 0x1p54, x)) - keep(is_tiny, splat(54 * LN2));
        store_up_to(values + i, count - i, choose(WHERE(x > splat(0)), found, splat(NAN)));
    }
}

static void exponentials(double *values, int64_t count)
{
    for (int64_t i = 0; i < count; i += LANES) {
        const vec x = load_up_to(values + i, count - i);
        store_up_to(values + i, count - i, choose(is_number(x), vexp(x), x));
    }
}

static void weigh_lags_side_by_side(const double *weights, const int64_t *lags, int64_t count,
                                    const double *next, int64_t stride, double *sums)
{
    for (int i = 0; i < ROW_PADDING; i += LANES)
        store(sums + i, weigh_lags(weights, lags, count, next + i, stride));
}

static void subtract_harmonics(const double *weights, int harmonics, const double *cosines,
                               const double *sines, int64_t count, double *values)
{
    for (int64_t i = 0; i < count; i += LANES) {
        const vec cosine = load_up_to(cosines + i, count - i);
        const vec sine = load_up_to(sines + i, count - i);
        const vec sum = sum_harmonics(weights, harmonics, cosine, sine);
        store_up_to(values + i, count - i, load_up_to(values + i, count - i) - sum);
    }
}
