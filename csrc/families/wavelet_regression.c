#include "families/wavelet_regression.h"
#include "families/wavelet_filter.h"
#include "series/ridge.h"

#define PRIOR_VARIANCE 0.05 /* Each coefficient has this prior variance. */
#define SETTLING_SPANS 6    /* After so many spans an impulse shows how fast the filter grows. */
#define MOST_GROWTH 1.3     /* A filter that grows by more in a span gets a stiffer penalty. */
#define MOST_STIFFENINGS 4
#define ROWS_AT_ONCE 64

/* Stores a row of each scale's newest value before each point, from the running sums. */
static void find_scales(const hwc_candidate *own, const double *sums, int64_t length,
                        double *scales)
{
    for (int scale = 0; scale <= own->levels; scale++, scales += length) {
        const int64_t width = (int64_t)1 << scale, is_detail = scale < own->levels;
        const double share = 1 / (double)width;
        for (int64_t t = width << is_detail; t < length; t++) {
            const double coarser = is_detail ? (sums[t] - sums[t - 2 * width]) * 0.5 : 0;
            scales[t] = (sums[t] - sums[t - width] - coarser) * share;
        }
    }
}

/* Adds up the products of the terms that predict each observed point, and that point. Returns how
 * many there were. */
static double add_rows(const hwc_candidate *own, const double *z, const double *sums,
                       const double *scales, int64_t length, double *rows, double *products,
                       hwc_cancel cancel)
{
    const int count = count_terms(own);
    const int64_t width = ridge_width(count);
    int64_t places[(HWC_MAX_LEVELS + 1) * (2 + 2 * HWC_MAX_SEASONS)], total = 0;
    for (int j = 0; j < count; j++) {
        const int scale = j / count_lags(own);
        places[j] = scale * length - lag_of(own, scale, j % count_lags(own));
    }
    fill(products, 0, width * width);
    fill(rows, 0, ROWS_AT_ONCE * width);
    for (int64_t t = span_of(own); t < length && !is_cancelled(cancel);) {
        int64_t held = 0;
        for (; t < length && held < ROWS_AT_ONCE; t++) {
            if (isnan(z[t])) continue;
            double *row = rows + held++ * width;
            for (int j = 0; j < count; j++) row[j] = scales[places[j] + t];
            row[count] = sums[t + 1] - sums[t];
        }
        hwc_kernels()->add_products(products, rows, held, width);
        total += held;
    }
    return (double)total;
}

/* Sets the damping that would cancel the growth of an impulse once it has settled. */
static int measure_growth(const hwc_candidate *own, double *record, hwc_cancel cancel)
{
    const int64_t span = span_of(own), half = SETTLING_SPANS * span;
    filter f;
    if (!open_filter(&f, own, record, 2 * half)) return HWC_NO_MEMORY;
    double *response = f.points + span, peak[2] = {1e-300, 1e-300};
    int64_t h = 0;
    for (; h < 2 * half && peak[h >= half] < 1e100 && !is_cancelled(cancel); h++) {
        response[h] = predict(&f, response + h, 0) + (h == 0);
        if (h == half / 2 || h == half + half / 2) peak[h >= half] = 1e-300;
        peak[h >= half] = greater(fabs(response[h]), peak[h >= half]);
    }
    state_of(record)->damping = h < 2 * half ? pow(1e-101, 1 / (double)h)
                                             : fmin(1, pow(peak[0] / peak[1], 1 / (double)half));
    return close_filter(&f);
}

/* The penalty goes with the errors' variance, which a first solution with next to none gives. */
int hwc_regress_wavelet(const hwc_candidate *own, double *record, const double *z,
                        const double *filled, int64_t length, hwc_cancel cancel)
{
    wavelet_state *state = state_of(record);
    const int count = count_terms(own);
    const int64_t width = ridge_width(count);
    const int64_t long_rows = length + 1 + (own->levels + 1) * length;
    double *sums = allocate(long_rows + (2 * width + ROWS_AT_ONCE + 2) * width), size = 0;
    if (!sums) return HWC_NO_MEMORY;
    double *scales = sums + length + 1;
    double *products = aligned(sums + long_rows), *factor = products + width * width;
    double *terms = factor + width * width, *penalty = terms + ROWS_AT_ONCE * width;
    for (int64_t t = 0; t < length; t++) size = greater(fabs(filled[t]), size);
    sums[0] = 0;
    for (int64_t t = 0; t < length; t++) sums[t + 1] = sums[t] + (size ? filled[t] / size : 0);
    find_scales(own, sums, length, scales);
    const double rows = add_rows(own, z, sums, scales, length, terms, products, cancel);
    fill(penalty, 1e-9 * rows, count);
    const ridge system = {products, penalty, count, width, factor};
    hwc_ridge_factor(&system);
    const double squares = hwc_ridge_solve(&system, count, state->coefficients);
    const double noise = squares / fmax(rows - count, 1);
    int outcome = HWC_DONE;
    for (int round = 0; round <= MOST_STIFFENINGS && outcome == HWC_DONE; round++) {
        fill(penalty, fmax(noise / PRIOR_VARIANCE, 1e-9 * rows) * (1 << 2 * round), count);
        hwc_ridge_factor(&system);
        hwc_ridge_solve(&system, count, state->coefficients);
        outcome = measure_growth(own, record, cancel);
        if (pow(state->damping, (double)span_of(own)) * MOST_GROWTH > 1) break;
    }
    state->estimates = 1 + hwc_ridge_freedom(&system, terms, products);
    free(sums);
    return is_cancelled(cancel) ? HWC_CANCELLED : outcome;
}
