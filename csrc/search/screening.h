/* What becomes of a point before `advance` takes it in: a robust model cleans it, and a state in
 * doubt weighs it. */
#ifndef HWC_SCREENING_H
#define HWC_SCREENING_H

#include "search/loss.h"
#include "search/tape.h"
#include "smoothing/clip.h"

INLINE vec prediction_of(const shape is, const sweep *w, int64_t t, const state *s,
                         const vec *factor)
{
    const vec plain = with_season(is, s->prior, joint_factor(is, factor));
    return (is.ar1 ? plain + s->carry : plain) + (is.regressors ? w->offset[t] : splat(0));
}

/* A robust model counts the error of the point as it came, and takes in the point as cleaned. */
INLINE vec count_and_clean(const shape is, const sweep *w, vec y, vec prediction, clipper *clip,
                           tally *sum, vec *tape)
{
    const tape_row row = tape_row_of(is);
    const mask seen = is_number(y);
    const vec error = keep(seen, y - prediction);
    const vec inverse = is.relative ? keep(seen, 1.0 / prediction) : splat(0);
    count_error(is, sum, error, prediction, inverse, seen, w->first_scale);
    record_on(tape, row.error, error);
    record_on(tape, row.inverse, inverse);
    if (!is.clips) return y;
    record_on(tape, row.scale, clip->scale);
    record_on(tape, row.last, clip->last);
    return clean(is, clip, w->first_scale, y, prediction, is.relative ? error * inverse : error,
                 seen);
}

/* Reverses that, and returns the adjoint of the prediction. */
INLINE vec count_and_clean_adjoint(const shape is, const sweep *w, vec prediction, mask seen,
                                   const vec *tape, vec mean_square, vec y_bar, clipper *bar)
{
    const tape_row row = tape_row_of(is);
    const clipper clip = {read_from(tape, row.scale), read_from(tape, row.last)};
    const vec error = read_from(tape, row.error), inverse = read_from(tape, row.inverse);
    const vec by_loss = -error_adjoint(is, error, inverse, mean_square, w->first_scale);
    if (!is.clips) return by_loss;
    return by_loss + clean_adjoint(is, &clip, w->first_scale, prediction, inverse,
                                   is.relative ? error * inverse : error, seen, y_bar, bar);
}

/* With doubt, an error counts and is clipped in units of its own deviation. The state then catches
 * up with what is kept of it. Returns the point to take in. */
INLINE vec weigh_in_doubt(const shape is, const sweep *w, const gains *g, const motion *m,
                          int64_t t, doubt *d, state *s, vec *factor, clipper *clip, tally *sum,
                          vec *tape)
{
    const tape_row row = tape_row_of(is);
    const mask seen = is_number(w->y[t]);
    const kalman_gain b = kalman_gain_of(is, d);
    const vec prediction = prediction_of(is, w, t, s, factor), spread = vsqrt(b.variance);
    const vec shrunken = prediction + (w->y[t] - prediction) / spread;
    const vec cleaned = count_and_clean(is, w, shrunken, prediction, clip, sum, tape);
    const vec kept = keep(seen, (cleaned - prediction) * spread);
    count_doubt(sum, b.variance, seen);
    pack_doubt(is, d, tape + row.doubt);
    tape[row.kept] = kept;
    catch_up(is, &b, kept, seen, s, factor);
    move_doubt(is, g, m, &b, seen, 1, d);
    return prediction + kept;
}

/* The adjoints that only a sweep with doubt has. */
typedef struct {
    doubt d;
    motion m;
    vec per_log; /* of the logarithm of each variance */
} doubt_bar;

/* A step of such a sweep, as the tape has it. */
typedef struct {
    const vec *tape;
    mask seen;
    doubt d;
    kalman_gain b;
    state s; /* these two are from before it caught up */
    vec factor[HWC_MAX_SEASONS];
} weighing;

/* Reads a step, and makes the state and the factors catch up once more. */
INLINE void weigh_again(const shape is, const vec *tape, mask seen, state *s, vec *factor,
                        weighing *step)
{
    const tape_row row = tape_row_of(is);
    step->tape = tape;
    step->seen = seen;
    step->s = *s;
    for (int k = 0; k < is.seasons; k++) step->factor[k] = factor[k];
    unpack_doubt(is, tape + row.doubt, &step->d);
    step->b = kalman_gain_of(is, &step->d);
    catch_up(is, &step->b, tape[row.kept], seen, s, factor);
}

/* Reverses `weigh_in_doubt` from the adjoint of its result, and returns that of the prediction. */
INLINE vec weigh_in_doubt_adjoint(const shape is, const sweep *w, const gains *g, const motion *m,
                                  int64_t t, const weighing *step, vec mean_square, vec y_bar,
                                  state *bar, vec *factor_bar, clipper *clip_bar, doubt_bar *own,
                                  gains *g_bar)
{
    const tape_row row = tape_row_of(is);
    const mask seen = step->seen;
    const vec prediction = prediction_of(is, w, t, &step->s, step->factor);
    const vec spread = vsqrt(step->b.variance), per_spread = 1.0 / spread;
    const vec kept = step->tape[row.kept], error = step->tape[row.error];
    kalman_gain b_bar = {.variance = splat(0)};
    move_doubt_adjoint(is, g, m, &step->b, seen, &step->d, &own->d, &b_bar, &own->m, g_bar);
    const vec kept_bar = y_bar + catch_up_adjoint(is, &step->b, kept, seen, &step->s, step->factor,
                                                  bar, factor_bar, &b_bar);
    const vec cleaned_bar = kept_bar * spread;
    const vec by_prediction = count_and_clean_adjoint(is, w, prediction, seen, step->tape,
                                                      mean_square, cleaned_bar, clip_bar);
    /* Shifting, or scaling, both point and prediction changes no error. That gives the adjoint of
     * the one from that of the other. */
    vec shrunken_bar = cleaned_bar - by_prediction;
    if (is.relative) {
        const vec by_size = is.robust ? splat(0) : mean_square;
        const vec by_both = (prediction + kept * per_spread) * cleaned_bar + by_size;
        shrunken_bar = keep(seen, (by_both - prediction * by_prediction) / (prediction + error));
    }
    const vec by_log_spread = kept_bar * kept - shrunken_bar * error;
    b_bar.variance += keep(seen, (0.5 * by_log_spread + own->per_log) / step->b.variance);
    kalman_gain_adjoint(is, &step->b, &b_bar, &own->d);
    return y_bar - cleaned_bar + by_prediction + shrunken_bar * (1.0 - per_spread);
}

#endif
