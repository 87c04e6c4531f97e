/* The loss as a sum over errors: the sum of squares, or for relative errors the sum of their
 * squares times the squared geometric mean of the predictions. The latter orders fits as the
 * likelihood does and has the units of the former, so one optimiser setting serves both.
 * A robust model takes Huber's loss of the errors, or for relative ones of log(y / prediction): an
 * outlier's ratio to its prediction would pull at that without bound.
 * Where doubt makes the errors' variances differ, the loss is multiplied by the geometric mean of
 * those, which again orders fits as the likelihood does. */
#ifndef HWC_LOSS_H
#define HWC_LOSS_H

#include "smoothing/step.h"

/* In first scales: where Huber's loss turns straight, and where it ends, so that an absurd value
 * does not drown the others in rounding. */
#define HUBER_BEND 2.0
#define HUBER_END 2000.0
#define LEAST_RATIO 1e-15

typedef struct {
    vec squares;
    vec terms, product, exponent; /* relative errors only */
    vec points, log_variances;    /* doubt only */
    mask feasible;
} tally;

INLINE tally empty_tally(void)
{
    return (tally){splat(0), splat(0), splat(1), splat(0), splat(0), splat(0), is_number(splat(0))};
}

/* Keeps the running product in range, which saves a logarithm per step. Exact, so how often it
 * happens does not change the result. */
INLINE void renormalize(tally *sum)
{
    vec exponent;
    sum->feasible &= WHERE(sum->product > splat(1e-300)) & WHERE(sum->product < splat(1e300));
    sum->product = split(sum->product, &exponent);
    sum->exponent += exponent;
}

INLINE vec robust_error(const shape is, vec error, vec inverse)
{
    return is.relative ? vlog(vmax(1.0 + error * inverse, splat(LEAST_RATIO))) : error;
}

/* `error` and `inverse`, which is 1 / prediction, must be zero where nothing was seen. */
INLINE void count_error(const shape is, tally *sum, vec error, vec prediction, vec inverse,
                        mask seen, vec first_scale)
{
    const vec size = choose(seen, prediction, splat(1));
    if (is.relative) sum->feasible &= WHERE(size > splat(0));
    if (is.robust) {
        const vec miss = vmin(vabs(robust_error(is, error, inverse)), HUBER_END * first_scale);
        const vec bent = vmin(miss, HUBER_BEND * first_scale);
        sum->squares += bent * (miss + miss - bent);
        return;
    }
    if (is.relative) {
        error *= inverse;
        sum->product *= size;
        sum->terms += keep(seen, splat(1));
    }
    sum->squares += error * error;
}

/* The adjoint of an error, short of the factor 2 * `loss_unit` that all errors share. */
INLINE vec error_adjoint(const shape is, vec error, vec inverse, vec mean_square, vec first_scale)
{
    const vec relative = error * inverse;
    if (is.robust) {
        const vec miss = robust_error(is, error, inverse), bend = HUBER_BEND * first_scale;
        const vec pull =
            keep(WHERE(vabs(miss) < HUBER_END * first_scale), vmax(vmin(miss, bend), -bend));
        return is.relative ? keep(WHERE(1.0 + relative > splat(LEAST_RATIO)), pull * inverse)
                           : pull;
    }
    return is.relative ? (relative * (1.0 + relative) - mean_square) * inverse : error;
}

INLINE void count_doubt(tally *sum, vec variance, mask seen)
{
    sum->points += keep(seen, splat(1));
    sum->log_variances += keep(seen, vlog(variance));
}

INLINE vec loss_unit(const shape is, tally *sum)
{
    const vec of_doubt = is.doubts ? vexp(sum->log_variances / sum->points) : splat(1);
    if (!is.relative || is.robust) return of_doubt;
    renormalize(sum);
    return of_doubt * vexp(2.0 * (sum->exponent * LN2 + vlog(sum->product)) / sum->terms);
}

#endif
