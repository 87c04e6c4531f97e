/* The loss as a sum over errors: the sum of squares, or for relative errors the sum of their
 * squares times the squared geometric mean of the predictions. The latter orders fits as the
 * likelihood does and has the units of the former, so one optimiser setting serves both. */
#ifndef HWC_LOSS_H
#define HWC_LOSS_H

#include "smoothing/step.h"

typedef struct {
    vec squares;
    vec terms, product, exponent; /* relative errors only */
    mask feasible;
} tally;

INLINE tally empty_tally(void)
{
    return (tally){splat(0), splat(0), splat(1), splat(0), is_number(splat(0))};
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

/* `error` and `inverse`, which is 1 / prediction, must be zero where nothing was seen. */
INLINE void count_error(const shape is, tally *sum, vec error, vec prediction, vec inverse,
                        mask seen)
{
    if (is.relative) {
        vec size = choose(seen, prediction, splat(1));
        error *= inverse;
        sum->feasible &= WHERE(size > splat(0));
        sum->product *= size;
        sum->terms += keep(seen, splat(1));
    }
    sum->squares += error * error;
}

/* The adjoint of an error, short of the factor 2 * `loss_unit` that all errors share. */
INLINE vec error_adjoint(const shape is, vec error, vec inverse, vec mean_square)
{
    if (!is.relative) return error;
    vec relative = error * inverse;
    return (relative * (1.0 + relative) - mean_square) * inverse;
}

INLINE vec loss_unit(const shape is, tally *sum)
{
    if (!is.relative) return splat(1);
    renormalize(sum);
    return vexp(2.0 * (sum->exponent * LN2 + vlog(sum->product)) / sum->terms);
}

#endif
