/* The Kalman filter, smoother and likelihood of a structural model.
 *
 * A harmonic turns by a fixed angle at each step, and its noise is the same in all directions. So
 * the work is done in a frame that turns with it: there the state stands still, but for the slope
 * that adds to the level, and the weights of the observation turn instead. A step is then one pass
 * over the covariance. */
#include "optimizer/lbfgsb.h"
#include "simd/kernels.h"

/* The observation keeps a little noise, so that rounding cannot take a prediction's variance to
 * zero. */
#define LEAST_NOISE 1e-6
#define MAX_VARIANCES (3 + HWC_MAX_SEASONS)
#define EXACT_EVERY 256 /* The turning weights are worked out afresh after so many steps. */

enum { LEVEL, SLOPE }; /* The state begins with these, and the harmonics follow. */
enum { IRREGULAR };    /* The variances begin with that of the observation. */

typedef struct {
    const hwc_structure *structure;
    const double *y;
    int64_t length, size, width; /* of the series, the state and a padded row */
    int64_t first;               /* the steps that the frame has turned before */
    int keeps_steps;
    double *state, *covariance;
    double *turn; /* the cosine and sine of each block's angle */
    /* These have a row per step, but only the latest rows unless steps are kept. The gain is
     * covariance * weights / variance. */
    double *weights, *gain, *error, *variance;
    double *r, *information, *noise, *scratch;
    const kernel_table *kernels;
    hwc_cancel cancel;
} filter;

static double *weights_at(const filter *f, int64_t t)
{
    return f->weights + (f->keeps_steps ? t : t % 2) * f->width;
}

static double *gain_at(const filter *f, int64_t t)
{
    return f->gain + f->keeps_steps * t * f->width;
}

/* `own` may be `before`, the weights of the time before. */
static void turn_weights(const filter *f, int64_t time, const double *before, double *own)
{
    own[LEVEL] = 1;
    for (int64_t i = 2; i < f->size; i += 2) {
        const double c = before[i], s = before[i + 1],
                     angle = f->structure->angle[i / 2 - 1] * (double)time;
        own[i] = time % EXACT_EVERY ? c * f->turn[i] - s * f->turn[i + 1] : cos(angle);
        own[i + 1] = time % EXACT_EVERY ? s * f->turn[i] + c * f->turn[i + 1] : sin(angle);
    }
}

static void set_weights(const filter *f, int64_t t)
{
    turn_weights(f, f->first + t, weights_at(f, t - 1), weights_at(f, t));
}

static void *open_filter(filter *f)
{
    const int64_t size = 2 + 2 * f->structure->harmonics;
    const int64_t width = padded(size);
    f->size = size;
    f->width = width;
    const int64_t rows = f->keeps_steps ? f->length + 1 : 2;
    arena memory = {NULL, 0};
    void *block = NULL;
    for (int pass = 0; pass < 2; pass++) {
        if (pass) {
            block = back(&memory);
            if (!block) return NULL;
            memory.block = aligned(memory.block);
        }
        f->covariance = take(&memory, size * width);
        f->information = take(&memory, size * width);
        f->state = take(&memory, width);
        f->turn = take(&memory, width);
        f->r = take(&memory, width);
        f->noise = take(&memory, width);
        f->scratch = take(&memory, 3 * width);
        f->weights = take(&memory, rows * width);
        f->gain = take(&memory, rows * width);
        f->error = take(&memory, f->length);
        f->variance = take(&memory, f->length + ROW_PADDING);
    }
    f->kernels = hwc_kernels();
    for (int64_t i = 2; i < size; i += 2) {
        f->turn[i] = cos(f->structure->angle[i / 2 - 1]);
        f->turn[i + 1] = sin(f->structure->angle[i / 2 - 1]);
    }
    for (int64_t time = f->first - f->first % EXACT_EVERY; time <= f->first; time++)
        turn_weights(f, time, f->weights, f->weights);
    for (int64_t t = 1; f->keeps_steps && t < rows; t++) set_weights(f, t);
    return block;
}

/* Which variance disturbs an element of the state. */
static int variance_of(const filter *f, int64_t element)
{
    return element < 2 ? 1 + (int)element : 3 + (int)f->structure->season[element / 2 - 1];
}

static void add_multiple(double *restrict to, double amount, const double *restrict x, int64_t size)
{
    for (int64_t i = 0; i < size; i++) to[i] += amount * x[i];
}

/* In a symmetric matrix, adds row and column `from` to row and column `to`. */
static void shear(const filter *f, double *m, int64_t to, int64_t from)
{
    double *row = m + to * f->width;
    add_multiple(row, 1, m + from * f->width, f->size);
    row[to] += row[from];
    for (int64_t i = 0; i < f->size; i++) m[i * f->width + to] = row[i];
}

static void load_state(filter *f, const double *state, const double *covariance)
{
    for (int64_t i = 0; i < f->size; i++) {
        f->state[i] = state ? state[i] : 0;
        copy(f->covariance + i * f->width, covariance + i * f->size, f->size);
    }
}

static void unload(const filter *f, double *state, double *covariance)
{
    copy(state, f->state, f->size);
    for (int64_t i = 0; i < f->size; i++)
        copy(covariance + i * f->size, f->covariance + i * f->width, f->size);
}

/* Returns minus twice the log-likelihood, short of constants. `prediction` may be NULL. */
static double run_filter(filter *f, const double *variances, double *prediction)
{
    const int64_t size = f->size, width = f->width;
    double *shared = f->scratch, *root = shared + width, deviance = 0;
    for (int64_t i = 0; i < size; i++) f->noise[i] = variances[variance_of(f, i)];
    fill(root, 0, width);
    f->kernels->update(f->covariance, size, root, NULL, f->weights, shared);
    for (int64_t t = 0; t < f->length && !is_cancelled(f->cancel); t++) {
        const double *weights = weights_at(f, t);
        const double mean = quick_dot(weights, f->state, size);
        const double error = f->y[t] - mean;
        const double variance = quick_dot(weights, shared, size) + variances[IRREGULAR];
        f->error[t] = error;
        f->variance[t] = variance;
        if (prediction) prediction[t] = mean;
        const double precision = isnan(error) ? 0 : 1 / variance, scale = sqrt(fabs(precision));
        double *gain = gain_at(f, t);
        for (int64_t i = 0; i < size; i++) {
            gain[i] = shared[i] * precision;
            root[i] = shared[i] * scale;
        }
        if (precision) {
            add_multiple(f->state, error, gain, size);
            deviance += log(variance) + error * error * precision;
        }
        f->state[LEVEL] += f->state[SLOPE];
        root[LEVEL] += root[SLOPE];
        shear(f, f->covariance, LEVEL, SLOPE);
        for (int64_t i = 0; i < size; i++) f->covariance[i * (width + 1)] += f->noise[i];
        if (!f->keeps_steps) set_weights(f, t + 1);
        f->kernels->update(f->covariance, size, root, NULL, weights_at(f, t + 1), shared);
    }
    return deviance;
}

/* Takes the smoother's r back over step t, and returns that step's smoothing error. */
static double smooth_step(filter *f, int64_t t)
{
    f->r[SLOPE] += f->r[LEVEL];
    if (isnan(f->error[t])) return 0;
    const double u = f->error[t] / f->variance[t] - quick_dot(gain_at(f, t), f->r, f->size);
    add_multiple(f->r, u, weights_at(f, t), f->size);
    return u;
}

/* The deviance's gradient by the variances, from the disturbance smoother. `leverage` gets the
 * part of it that does not depend on the data. */
static void score(filter *f, double *gradient, double *leverage)
{
    const int64_t size = f->size, width = f->width;
    double *n = f->information, *pulled = f->scratch, *next = pulled + width, *moved = next + width;
    /* The filter is done with these, so they hold the sums for each element. */
    double *diagonals = f->noise, *squares = f->state;
    fill(gradient, 0, MAX_VARIANCES);
    fill(leverage, 0, MAX_VARIANCES);
    for (int64_t i = 0; i < width; i++) {
        f->r[i] = 0;
        diagonals[i] = 0;
        squares[i] = 0;
        next[i] = 0;
    }
    fill(n, 0, size * width);
    for (int64_t t = f->length - 1; t >= 0 && !is_cancelled(f->cancel); t--) {
        for (int64_t i = 0; i < size; i++) diagonals[i] += n[i * (width + 1)];
        for (int64_t i = 0; i < size; i++) squares[i] += f->r[i] * f->r[i];
        const double u = smooth_step(f, t), *weights = weights_at(f, t);
        shear(f, n, SLOPE, LEVEL);
        copy(pulled, next, width);
        pulled[SLOPE] += pulled[LEVEL];
        if (!isnan(f->error[t])) {
            const double spread = 1 / f->variance[t] + quick_dot(gain_at(f, t), pulled, size);
            leverage[IRREGULAR] += spread;
            gradient[IRREGULAR] += spread - u * u;
            add_multiple(pulled, -0.5 * spread, weights, size);
        }
        /* The same pass gives the product that the step before will need. A gap has no gain. */
        copy(moved, gain_at(f, larger(t - 1, 0)), size);
        moved[LEVEL] += moved[SLOPE];
        f->kernels->update(n, size, weights, pulled, moved, next);
    }
    for (int64_t i = 0; i < size; i++) {
        leverage[variance_of(f, i)] += diagonals[i];
        gradient[variance_of(f, i)] += diagonals[i] - squares[i];
    }
}

/* Runs r back to the start, then the smoothed state forward; r replaces each gain on the way. */
static void smooth(filter *f, const double *state, const double *covariance, double *smoothed)
{
    const int64_t size = f->size;
    double *x = f->scratch, *later = x + size;
    for (int64_t t = f->length - 1; t >= 0; t--) {
        copy(later, f->r, size);
        smooth_step(f, t);
        copy(gain_at(f, t), later, size);
    }
    for (int64_t i = 0; i < size; i++) x[i] = state[i] + dot(covariance + i * size, f->r, size);
    fill(smoothed, 0, (2 + f->structure->seasons) * f->length);
    for (int64_t t = 0; t < f->length; t++) {
        smoothed[f->length + t] = x[SLOPE];
        for (int64_t i = 0; i < size; i += 2)
            smoothed[(variance_of(f, i) - 1) * f->length + t] +=
                dot(weights_at(f, t) + i, x + i, 2);
        x[LEVEL] += x[SLOPE];
        for (int64_t i = 0; i < size; i++) x[i] += f->noise[i] * gain_at(f, t)[i];
    }
}

int hwc_kalman_filter(const hwc_structure *structure, const double *variances, const double *y,
                      int64_t length, int64_t turn, double *state, double *covariance,
                      double *prediction, double *variance, double *smoothed, hwc_cancel cancel)
{
    filter f = {.structure = structure,
                .y = y,
                .length = length,
                .first = turn,
                .keeps_steps = smoothed != NULL,
                .cancel = cancel};
    void *block = open_filter(&f);
    if (!block) return HWC_NO_MEMORY;
    load_state(&f, state, covariance);
    run_filter(&f, variances, prediction);
    if (smoothed) smooth(&f, state, covariance, smoothed);
    copy(variance, f.variance, length);
    unload(&f, state, covariance);
    free(block);
    return is_cancelled(cancel) ? HWC_CANCELLED : HWC_DONE;
}

/* Variances to start from: the observation, the level, the slope, a season. */
static const double starts[][4] = {{0.4, 0.05, 1e-5, 1e-3}, {0.05, 0.2, 0.05, 0.01}};

/* Minimises the deviance from one start; `search` holds the result. The variables are the
 * variances themselves: their logarithms would flatten the way back from zero. */
static void climb(filter *f, lbfgsb *search, const double *given, const double *covariance,
                  const double *start)
{
    const int count = (int)search->size;
    double x[MAX_VARIANCES], lower[MAX_VARIANCES], upper[MAX_VARIANCES], leverage[MAX_VARIANCES];
    for (int i = 0; i < count; i++) {
        x[i] = isnan(given[i]) ? start[smaller(i, 3)] : given[i];
        lower[i] = !isnan(given[i]) ? given[i] : i ? 0 : LEAST_NOISE;
        upper[i] = !isnan(given[i]) ? given[i] : HUGE_VAL;
    }
    lbfgsb_start(search, 0, x, lower, upper);
    do {
        load_state(f, NULL, covariance);
        const double deviance = run_filter(f, search->trial, NULL);
        score(f, search->trial_gradient, leverage);
        absorb(search, deviance, 1e-5);
        /* A variance v explains about v * leverage degrees of freedom: hence its curvature. */
        for (int i = 0; i < count && deviance == search->loss; i++)
            search->compliance[i] =
                leverage[i] > 0 ? 2 * (search->x[i] + 1 / leverage[i]) / leverage[i] : 0;
        propose(search);
    } while (search->outcome == RUNNING && !is_cancelled(f->cancel));
}

int hwc_kalman_fit(const hwc_structure *structure, double *variances, const double *y,
                   int64_t length, const double *covariance, int *converged, hwc_cancel cancel)
{
    filter f = {
        .structure = structure, .y = y, .length = length, .keeps_steps = 1, .cancel = cancel};
    void *block = open_filter(&f);
    if (!block) return HWC_NO_MEMORY;
    const int count = 3 + structure->seasons;
    double room[(7 + 2 * MAX_PAIRS) * MAX_VARIANCES] = {0}, given[MAX_VARIANCES], best = HUGE_VAL;
    arena memory = {room, 0};
    lbfgsb search = {.newest = 0};
    lbfgsb_lay_out(&search, &memory, MAX_PAIRS, count, count, MAX_VARIANCES);
    copy(given, variances, count);
    for (size_t s = 0; s < sizeof starts / sizeof *starts; s++) {
        climb(&f, &search, given, covariance, starts[s]);
        if (!(search.loss < best)) continue;
        best = search.loss;
        *converged = search.outcome == CONVERGED;
        copy(variances, search.x, count);
    }
    free(block);
    return is_cancelled(cancel) ? HWC_CANCELLED : HWC_DONE;
}
