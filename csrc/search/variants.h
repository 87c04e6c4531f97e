/* Copies of the sweep for the commonest shapes. */
#ifndef HWC_VARIANTS_H
#define HWC_VARIANTS_H

#include "search/sweep.h"

/* Each of these compiles `sweep_as` with some of the shape known. */
#define SWEEP(name, ...)                                                                           \
    NOINLINE vec name(const sweep *w, const vec *p, vec *gradient)                                 \
    {                                                                                              \
        return sweep_as((shape){__VA_ARGS__}, w, p, gradient);                                     \
    }
#define ADD .season = HWC_ADD, .seasons = 1, .classic = w->is.classic
#define MUL .season = HWC_MUL, .seasons = 1
#define AHEAD .damped = 1, .ar1 = 1, .lookahead = w->is.lookahead
SWEEP(sweep_level, .damped = 1)
SWEEP(sweep_level_relative, .damped = 1, .relative = 1)
SWEEP(sweep_add, ADD)
SWEEP(sweep_add_damped, ADD, .damped = 1)
SWEEP(sweep_add_relative, ADD, .damped = 1, .relative = 1)
SWEEP(sweep_mul, MUL, .damped = 1)
SWEEP(sweep_mul_relative, MUL, .damped = 1, .relative = 1)
SWEEP(sweep_add_ahead, AHEAD, .season = HWC_ADD, .seasons = 1)
SWEEP(sweep_mul_ahead, AHEAD, MUL)
SWEEP(sweep_two_add, AHEAD, .season = HWC_ADD, .seasons = 2)
SWEEP(sweep_two_mul, AHEAD, .season = HWC_MUL, .seasons = 2)
SWEEP(sweep_level_ahead, AHEAD)
#define ROBUST AHEAD, .robust = 1, .clips = 1
SWEEP(sweep_level_robust, ROBUST)
SWEEP(sweep_add_robust, ROBUST, .season = HWC_ADD, .seasons = 1)
SWEEP(sweep_two_add_robust, ROBUST, .season = HWC_ADD, .seasons = 2)
#define TRIMMED .ar1 = 1, .robust = 1
SWEEP(sweep_level_trimmed, TRIMMED)
SWEEP(sweep_add_trimmed, TRIMMED, .season = HWC_ADD, .seasons = 1)
SWEEP(sweep_two_add_trimmed, TRIMMED, .season = HWC_ADD, .seasons = 2, .lookahead = 1)
#define INPUTS .damped = 1, .regressors = w->is.regressors
SWEEP(sweep_level_inputs, INPUTS, .relative = w->is.relative)
SWEEP(sweep_add_inputs, INPUTS, ADD, .relative = w->is.relative)
SWEEP(sweep_mul_inputs, INPUTS, MUL, .relative = w->is.relative)
#define DOUBTS .damped = 1, .doubts = 1, .relative = w->is.relative
SWEEP(sweep_level_in_doubt, DOUBTS)
SWEEP(sweep_add_in_doubt, DOUBTS, ADD)
SWEEP(sweep_mul_in_doubt, DOUBTS, MUL)
#undef DOUBTS
#undef INPUTS
#undef TRIMMED
#undef ROBUST
#undef ADD
#undef MUL
#undef AHEAD
#undef SWEEP

NOINLINE vec sweep_any(const sweep *w, const vec *p, vec *gradient)
{
    shape is = w->is;
    is.doubts = 0;
    return sweep_as(is, w, p, gradient);
}

NOINLINE vec sweep_any_in_doubt(const sweep *w, const vec *p, vec *gradient)
{
    shape is = w->is;
    is.doubts = 1;
    return sweep_as(is, w, p, gradient);
}

typedef vec (*sweep_function)(const sweep *, const vec *, vec *);

static sweep_function specialize_in_doubt(shape *is)
{
    if (is->growth || is->seasons > 1 || is->regressors || is->ar1 || is->lookahead || is->robust ||
        is->classic)
        return sweep_any_in_doubt;
    is->damped = 1;
    if (!is->seasons) return sweep_level_in_doubt;
    return is->season == HWC_ADD ? sweep_add_in_doubt : sweep_mul_in_doubt;
}

/* Picks the fastest sweep for a shape, and widens the shape to the one that sweep assumes. */
static sweep_function specialize(shape *is)
{
    if (is->doubts) return specialize_in_doubt(is);
    if (is->growth || is->seasons > 2) return sweep_any;
    if (is->regressors) {
        if (is->seasons == 2 || is->ar1 || is->lookahead || is->robust || is->classic)
            return sweep_any;
        is->damped = 1;
        return is->season == HWC_MUL ? sweep_mul_inputs
               : is->seasons         ? sweep_add_inputs
                                     : sweep_level_inputs;
    }
    if (is->robust) {
        if (is->classic || is->relative || is->season == HWC_MUL) return sweep_any;
        is->ar1 = 1;
        if (!is->clips) {
            if (is->damped || is->lookahead != (is->seasons == 2)) return sweep_any;
            return is->seasons == 2 ? sweep_two_add_trimmed
                   : is->seasons    ? sweep_add_trimmed
                                    : sweep_level_trimmed;
        }
        is->damped = 1;
        return is->seasons == 2 ? sweep_two_add_robust
               : is->seasons    ? sweep_add_robust
                                : sweep_level_robust;
    }
    if (is->seasons == 2 || is->ar1 || is->lookahead) {
        if (is->classic || is->relative) return sweep_any;
        is->damped = 1;
        is->ar1 = 1;
        if (!is->seasons) return sweep_level_ahead;
        if (is->seasons == 1) return is->season == HWC_ADD ? sweep_add_ahead : sweep_mul_ahead;
        return is->season == HWC_ADD ? sweep_two_add : sweep_two_mul;
    }
    if (is->season == HWC_MUL && is->classic) return sweep_any;
    if (is->season == HWC_ADD && !is->relative && !is->damped) return sweep_add;
    is->damped = 1;
    if (is->season == HWC_ADD) return is->relative ? sweep_add_relative : sweep_add_damped;
    if (is->season == HWC_MUL) return is->relative ? sweep_mul_relative : sweep_mul;
    return is->relative ? sweep_level_relative : sweep_level;
}

#endif
