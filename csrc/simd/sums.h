/* Two sums that are wanted both at a single time and at many, with the same bits. */
#ifndef HWC_SUMS_H
#define HWC_SUMS_H

#include "simd/vec.h"

/* Each weight times the value that lies its lag, times `stride`, before `next`. There are four sums
 * and the nearest value comes last, so that a step waits on little of the one before. */
INLINE vec weigh_lags(const double *weights, const int64_t *lags, int64_t count, const double *next,
                      int64_t stride)
{
    vec sums[4] = {splat(0), splat(0), splat(0), splat(0)};
    for (; count > 4; count -= 4)
        for (int k = 0; k < 4; k++)
            sums[k] += weights[count - 1 - k] * load(next - lags[count - 1 - k] * stride);
    vec sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    while (count--) sum += weights[count] * load(next - lags[count] * stride);
    return sum;
}

/* Harmonics come four at a time, each turned by the fourth, so that few steps wait on another. */
typedef struct {
    vec cosine[4], sine[4], turn_cosine, turn_sine;
} four_harmonics;

INLINE four_harmonics first_harmonics(vec cosine, vec sine)
{
    four_harmonics h = {.cosine = {cosine}, .sine = {sine}};
    for (int k = 1; k < 4; k++) {
        h.cosine[k] = h.cosine[k - 1] * cosine - h.sine[k - 1] * sine;
        h.sine[k] = h.cosine[k - 1] * sine + h.sine[k - 1] * cosine;
    }
    h.turn_cosine = h.cosine[3];
    h.turn_sine = h.sine[3];
    return h;
}

INLINE void next_harmonics(four_harmonics *h)
{
    for (int k = 0; k < 4; k++) {
        const vec cosine = h->cosine[k], sine = h->sine[k];
        h->cosine[k] = cosine * h->turn_cosine - sine * h->turn_sine;
        h->sine[k] = cosine * h->turn_sine + sine * h->turn_cosine;
    }
}

/* Sums the harmonics of the angle with that cosine and sine. `weights` has those of both for each
 * harmonic. */
INLINE vec sum_harmonics(const double *weights, int harmonics, vec cosine, vec sine)
{
    four_harmonics h = first_harmonics(cosine, sine);
    vec of_cosines[2] = {splat(0), splat(0)}, of_sines[2] = {splat(0), splat(0)};
    for (; harmonics > 0; harmonics -= 4, weights += 8) {
        for (int k = 0; k < 4; k++) {
            if (k >= harmonics) continue;
            of_cosines[k % 2] += weights[2 * k] * h.cosine[k];
            of_sines[k % 2] += weights[2 * k + 1] * h.sine[k];
        }
        next_harmonics(&h);
    }
    return (of_cosines[0] + of_cosines[1]) + (of_sines[0] + of_sines[1]);
}

#endif
