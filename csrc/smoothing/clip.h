/* Cleans a point before `advance` takes it in, and the adjoint of that.
 *
 * As with Gelper, Fried and Croux, the error is clipped against a running scale. On its own that
 * would hold a real step off for dozens of points, so a large error widens the next bound on its
 * side: a run of them passes by the third or fourth, and a lone one does not. */
#ifndef HWC_CLIP_H
#define HWC_CLIP_H

#include "smoothing/step.h"

/* In scales: the usual bound, and the error from which the next one widens. */
#define CLIP_BOUND 3.0
#define CLIP_CALM 2.0
#define CLIP_WIDENING 4.0
#define SCALE_RATE 0.05
/* This is the deviation of normal errors over their mean size. */
#define SCALE_PER_SIZE 1.2533141373155
#define LEAST_SCALE 0.02 /* The scale stays above this share of the first. */

/* Errors here are those that the likelihood takes: relative or plain. */
typedef struct {
    vec scale, last;
} clipper;

typedef struct {
    vec side, size, excess, bound, scale;
} clipping;

INLINE clipping clipping_of(const clipper *c, vec error)
{
    clipping k;
    k.side = sign_of(error);
    k.size = vabs(error);
    k.excess = vmax(k.side * c->last - CLIP_CALM * c->scale, splat(0));
    k.bound = CLIP_BOUND * c->scale + CLIP_WIDENING * k.excess;
    k.scale =
        c->scale + SCALE_RATE * (SCALE_PER_SIZE * vmin(k.size, CLIP_BOUND * c->scale) - c->scale);
    return k;
}

/* Returns the point to take in. `error` must be zero at a gap; what is kept of it is `c->last`. */
INLINE vec clean(const shape is, clipper *c, vec first_scale, vec y, vec prediction, vec error,
                 mask seen)
{
    const clipping k = clipping_of(c, error);
    const vec kept = k.side * vmin(k.size, k.bound);
    c->scale = choose(seen, vmax(k.scale, LEAST_SCALE * first_scale), c->scale);
    c->last = choose(seen, kept, c->last);
    return choose(WHERE(k.size > k.bound), prediction + (is.relative ? kept * prediction : kept),
                  y);
}

/* Reverses `clean`, from the adjoint of its result. Returns that of the prediction. `c` is as it
 * was before, and `inverse` is 1 / prediction. */
INLINE vec clean_adjoint(const shape is, const clipper *c, vec first_scale, vec prediction,
                         vec inverse, vec error, mask seen, vec y_bar, clipper *bar)
{
    const clipping k = clipping_of(c, error);
    const mask clipped = WHERE(k.size > k.bound), large = WHERE(k.size > CLIP_BOUND * c->scale);
    const vec kept_bar = bar->last + (is.relative ? y_bar * prediction : y_bar);
    const vec bound_bar = keep(clipped, k.side * kept_bar);
    const vec excess_bar = keep(WHERE(k.excess > splat(0)), CLIP_WIDENING * bound_bar);
    const vec scale_bar = keep(WHERE(k.scale > LEAST_SCALE * first_scale), bar->scale);
    const vec size_bar = SCALE_RATE * SCALE_PER_SIZE * scale_bar;
    const vec error_bar = keep(invert(clipped), kept_bar) + keep(invert(large), k.side * size_bar);
    bar->scale = choose(seen,
                        (1 - SCALE_RATE) * scale_bar - CLIP_CALM * excess_bar +
                            CLIP_BOUND * (bound_bar + keep(large, size_bar)),
                        bar->scale);
    bar->last = choose(seen, k.side * excess_bar, bar->last);
    if (!is.relative) return keep(seen, y_bar - error_bar);
    const vec kept = k.side * vmin(k.size, k.bound);
    return keep(seen, y_bar * (1.0 + kept) - error_bar * (1.0 + error) * inverse);
}

#endif
