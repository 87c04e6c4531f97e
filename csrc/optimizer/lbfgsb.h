/* Limited-memory BFGS with bounds, one independent problem per lane.
 *
 * The caller evaluates `trial`, then calls `absorb` and `propose`. Every lane does the same work on
 * every round: a rejected trial is not a line search of its own but a curvature pair and a shorter
 * next step. docs/methods.md lists the differences from the published L-BFGS-B. */
#ifndef HWC_LBFGSB_H
#define HWC_LBFGSB_H

#include "simd/vec.h"

enum { FEW_PAIRS = 3, MAX_PAIRS = 5 }; /* a search keeps either */
#define MAX_EVALUATIONS 1000
/* A search has converged once CALM_ROUNDS steps in a row both promise and gain less than
 * its tolerance times the loss. */
#define TOLERANCE 1e-7
#define CALM_ROUNDS 2

enum { RUNNING, CONVERGED, GAVE_UP, INFEASIBLE };

typedef struct {
    int64_t size, bounded; /* only the first `bounded` variables have limits */
    int64_t first;         /* the variables before it stay as they start; 0 unless set */
    vec *x, *gradient, *trial, *trial_gradient, *lower, *upper;
    vec *compliance; /* the caller's estimate of 1 / curvature at x, up to a common factor */
    vec *step[MAX_PAIRS], *change[MAX_PAIRS];
    vec inverse_curvature[MAX_PAIRS];  /* zero marks an empty pair */
    vec crossed[MAX_PAIRS][MAX_PAIRS]; /* a pair's change times the step so many pairs before it */
    int pairs, newest;
    vec tolerance;
    vec loss, scale, stride, descent, calm, evaluations;
    vec gain; /* of the last trial, if that was accepted; else negative */
    vec outcome;
} lbfgsb;

/* `room` is the number of values that the caller's gradient may write. */
static void lbfgsb_lay_out(lbfgsb *o, arena *memory, int pairs, int64_t size, int64_t bounded,
                           int64_t room)
{
    o->pairs = pairs;
    o->tolerance = splat(TOLERANCE);
    o->first = 0;
    o->size = size;
    o->bounded = bounded;
    o->x = take(memory, size);
    o->gradient = take(memory, size);
    o->trial = take(memory, size);
    o->trial_gradient = take(memory, room);
    o->compliance = take(memory, size);
    o->lower = take(memory, bounded);
    o->upper = take(memory, bounded);
    for (int j = 0; j < o->pairs; j++) {
        o->step[j] = take(memory, size);
        o->change[j] = take(memory, size);
    }
}

static void lbfgsb_start(lbfgsb *o, int lane, const double *x, const double *lower,
                         const double *upper)
{
    for (int64_t i = 0; i < o->size; i++) {
        LANE(o->trial[i], lane) = x[i];
        LANE(o->x[i], lane) = LANE(o->trial[i], lane);
    }
    for (int64_t i = 0; i < o->bounded; i++) {
        LANE(o->lower[i], lane) = lower[i];
        LANE(o->upper[i], lane) = upper[i];
    }
    for (int j = 0; j < o->pairs; j++) LANE(o->inverse_curvature[j], lane) = 0;
    LANE(o->loss, lane) = HUGE_VAL;
    LANE(o->scale, lane) = 0.25;
    LANE(o->stride, lane) = 1;
    LANE(o->descent, lane) = 0;
    LANE(o->calm, lane) = 0;
    LANE(o->evaluations, lane) = 0;
}

/* Takes in the loss and gradient at `trial`, and sets `outcome`. A change in the loss below `floor`
 * counts as none, however small the loss. */
static void absorb(lbfgsb *o, vec trial_loss, vec floor)
{
    const int64_t from = o->first, size = o->size;
    const vec zero = splat(0), one = splat(1);
    vec *x = o->x, *gradient = o->gradient;
    const vec *trial = o->trial, *trial_gradient = o->trial_gradient, *compliance = o->compliance;

    vec magnitude = zero;
    for (int64_t i = from; i < size; i++) magnitude += vabs(trial_gradient[i]);
    const mask usable = is_finite(trial_loss) & WHERE(magnitude < splat(1e100));
    const mask first = WHERE(o->evaluations == zero);
    const vec gain = o->loss - trial_loss;
    const mask accepted = usable & WHERE(gain >= vmax(zero, -1e-4 * o->descent));

    o->newest = o->newest + 1 == o->pairs ? 0 : o->newest + 1;
    vec *step = o->step[o->newest], *change = o->change[o->newest];
    vec curvature = zero, spread = zero;
    /* A trial far up a wall says little about the curvature here. */
    const mask informative = usable & WHERE(gain > 2.0 * o->descent) & invert(first);
    for (int64_t i = from; i < size; i++) {
        /* Leaving out the variables that stayed on a bound makes this a pair of the free ones. */
        const mask moved = informative & WHERE(trial[i] != x[i]);
        const vec s = keep(moved, trial[i] - x[i]),
                  y = keep(moved, trial_gradient[i] - gradient[i]);
        step[i] = s;
        change[i] = y;
        curvature += s * y;
        spread += y * y * keep(moved, compliance[i]);
        x[i] = choose(accepted, trial[i], x[i]);
        gradient[i] = choose(accepted, trial_gradient[i], gradient[i]);
    }
    const mask convex = WHERE(curvature > vmax(-1e-3 * o->descent, splat(1e-200)));
    o->inverse_curvature[o->newest] = keep(convex, 1.0 / curvature);
    o->scale = choose(convex, vmin(splat(5), vmax(splat(0.025), curvature / spread)), o->scale);

    /* After a rejection, go to the minimum of the parabola through what is known. */
    const vec parabola = 0.5 * o->descent / (o->descent + gain);
    const vec shrink =
        choose(usable & WHERE(parabola > splat(0.1)), vmin(parabola, splat(0.5)), splat(0.1));
    const vec shorter = o->stride * choose(convex, vmax(shrink, splat(0.6)), shrink);
    const vec longer =
        choose(convex | first, vmin(one, o->stride * 4.0), vmin(splat(1e6), o->stride * 2.5));
    o->stride = choose(accepted, longer, shorter);

    const vec negligible = o->tolerance * vabs(o->loss) + floor;
    const mask calm = invert(first) & WHERE(vabs(o->descent) <= negligible) &
                      (WHERE(gain <= negligible) | invert(usable));
    o->calm = keep(calm, o->calm + 1.0);
    o->gain = choose(accepted, gain, splat(-1));
    o->loss = choose(accepted, trial_loss, o->loss);
    o->evaluations += 1.0;
    o->outcome =
        choose(first & invert(usable), splat(INFEASIBLE),
               choose(WHERE(o->calm >= splat(CALM_ROUNDS)), splat(CONVERGED),
                      keep(WHERE(o->evaluations >= splat(MAX_EVALUATIONS)), splat(GAVE_UP))));
}

INLINE mask is_free(const lbfgsb *o, int64_t i)
{
    const vec x = o->x[i], slope = o->gradient[i];
    return (WHERE(x > o->lower[i]) | WHERE(slope < splat(0))) &
           (WHERE(x < o->upper[i]) | WHERE(slope > splat(0))) & WHERE(o->lower[i] < o->upper[i]);
}

INLINE vec free_slope(const lbfgsb *o, int64_t i, int64_t bounded)
{
    return i < bounded ? keep(is_free(o, i), o->gradient[i]) : o->gradient[i];
}

/* The two-loop recursion on the free variables, projected onto the box. Its loops run on products
 * of the pairs, so that the variables need only three passes, with sums that do not wait on each
 * other. Pairs count by their age here. */
INLINE void propose_as(const int pairs, lbfgsb *o)
{
    const int64_t from = o->first, size = o->size, bounded = o->bounded;
    const vec *x = o->x, *gradient = o->gradient, *compliance = o->compliance;
    const vec *step[MAX_PAIRS], *change[MAX_PAIRS];
    vec *direction = o->trial, inverse[MAX_PAIRS], share[MAX_PAIRS], amount[MAX_PAIRS];
    vec with_newest[MAX_PAIRS], *crossed[MAX_PAIRS];
    for (int age = 0; age < pairs; age++) {
        const int place = o->newest - age + (age > o->newest ? pairs : 0);
        step[age] = o->step[place];
        change[age] = o->change[place];
        inverse[age] = o->inverse_curvature[place];
        crossed[age] = o->crossed[place];
        share[age] = splat(0);
        amount[age] = splat(0);
        with_newest[age] = splat(0);
    }

    for (int64_t i = from; i < size; i++) {
        const vec slope = free_slope(o, i, bounded);
        for (int age = 0; age < pairs; age++) share[age] += slope * step[age][i];
        for (int age = 1; age < pairs; age++) with_newest[age] += change[0][i] * step[age][i];
    }
    for (int age = 1; age < pairs; age++) crossed[0][age] = with_newest[age];
    for (int age = 0; age < pairs; age++) {
        for (int newer = 0; newer < age; newer++)
            share[age] -= share[newer] * crossed[newer][age - newer];
        share[age] *= inverse[age];
    }

    const vec scale = o->scale;
    for (int64_t i = from; i < size; i++) {
        vec left = free_slope(o, i, bounded);
        for (int age = 0; age < pairs; age++) left -= share[age] * change[age][i];
        left *= compliance[i] * scale;
        for (int age = 0; age < pairs; age++) amount[age] += left * change[age][i];
        direction[i] = left;
    }
    for (int age = pairs - 1; age >= 0; age--) {
        for (int older = pairs - 1; older > age; older--)
            amount[age] += amount[older] * crossed[age][older - age];
        amount[age] = share[age] - amount[age] * inverse[age];
    }

    const vec stride = o->stride;
    vec descent = splat(0);
    for (int64_t i = from; i < size; i++) {
        vec whole = direction[i];
        for (int age = pairs - 1; age >= 0; age--) whole += amount[age] * step[age][i];
        vec trial = x[i] - stride * whole;
        if (i < bounded)
            trial = choose(is_free(o, i), vmin(vmax(trial, o->lower[i]), o->upper[i]), x[i]);
        o->trial[i] = trial;
        descent += (trial - x[i]) * gradient[i];
    }
    o->descent = descent;
}

/* Sets `trial`. */
static void propose(lbfgsb *o)
{
    if (o->pairs == FEW_PAIRS) propose_as(FEW_PAIRS, o);
    else propose_as(MAX_PAIRS, o);
}

#endif
