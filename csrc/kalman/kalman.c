/* The Kalman filter, smoother and likelihood of a structural model.
 *
 * The transition is block diagonal in 2 by 2 blocks and the observation is the sum of each
 * block's first element, so a step costs the square of the state's size, not its cube. */
#include "optimizer/lbfgsb.h"

/* The observation keeps a little noise, so that rounding cannot take a prediction's variance to
 * zero. */
#define LEAST_NOISE 1e-6
#define MAX_VARIANCES (3 + HWC_MAX_SEASONS)

typedef struct {
    const hwc_structure *structure;
    const double *y;
    int64_t length;
    int size;
    double *blocks, *transposed; /* four values per block */
    double *state, *covariance;
    double *gain, *error, *variance; /* per step; the gain is covariance * observation / variance */
    double *r, *information, *scratch;
    hwc_cancel cancel;
} filter;

static void *open_filter(filter *f, int keeps_gains)
{
    const int size = f->size = 2 + 2 * f->structure->harmonics;
    arena memory = {NULL, 0};
    void *block = NULL;
    for (int pass = 0; pass < 2; pass++) {
        if (pass && !(block = back(&memory))) return NULL;
        f->blocks = take(&memory, 2 * size);
        f->transposed = take(&memory, 2 * size);
        f->state = take(&memory, size);
        f->covariance = take(&memory, size * size);
        f->information = take(&memory, size * size);
        f->r = take(&memory, size);
        f->scratch = take(&memory, 2 * size);
        f->gain = take(&memory, keeps_gains ? f->length * size : 0);
        f->error = take(&memory, f->length);
        f->variance = take(&memory, f->length);
    }
    if (!keeps_gains) f->gain = NULL;
    for (int b = 0; b < size / 2; b++) {
        const double c = b ? cos(f->structure->angle[b - 1]) : 1,
                     s = b ? sin(f->structure->angle[b - 1]) : 1;
        const double forward[4] = {c, s, b ? -s : 0, c}, backward[4] = {c, b ? -s : 0, s, c};
        copy(f->blocks + 4 * b, forward, 4);
        copy(f->transposed + 4 * b, backward, 4);
    }
    return block;
}

/* Which variance disturbs an element of the state. */
static int variance_of(const filter *f, int element)
{
    return element < 2 ? 1 + element : 3 + (int)f->structure->season[element / 2 - 1];
}

static void transition(const double *blocks, int size, double *x)
{
    for (int i = 0; i < size; i += 2, blocks += 4) {
        const double first = x[i], second = x[i + 1];
        x[i] = blocks[0] * first + blocks[1] * second;
        x[i + 1] = blocks[2] * first + blocks[3] * second;
    }
}

/* m = T (m - scale v v') T' for a symmetric m. Mirroring one triangle keeps it exactly symmetric.
 */
static void sandwich(const double *blocks, int size, double *m, double scale, const double *v)
{
    for (int i = 0; i < size; i += 2) {
        const double *a = blocks + 2 * i, v0 = scale * v[i], v1 = scale * v[i + 1];
        double *top = m + i * size, *bottom = top + size;
        for (int j = i; j < size; j += 2) {
            const double *b = blocks + 2 * j;
            const double m00 = top[j] - v0 * v[j], m01 = top[j + 1] - v0 * v[j + 1];
            const double m10 = bottom[j] - v1 * v[j], m11 = bottom[j + 1] - v1 * v[j + 1];
            const double p00 = a[0] * m00 + a[1] * m10, p01 = a[0] * m01 + a[1] * m11;
            const double p10 = a[2] * m00 + a[3] * m10, p11 = a[2] * m01 + a[3] * m11;
            double *left = m + j * size + i, *below = left + size;
            left[0] = top[j] = p00 * b[0] + p01 * b[1];
            left[1] = bottom[j] = p10 * b[0] + p11 * b[1];
            below[0] = top[j + 1] = p00 * b[2] + p01 * b[3];
            below[1] = bottom[j + 1] = p10 * b[2] + p11 * b[3];
        }
    }
}

static double observe(const double *x, int size)
{
    double sum = 0;
    for (int i = 0; i < size; i += 2) sum += x[i];
    return sum;
}

static void add_multiple(double *to, double amount, const double *x, int size)
{
    for (int i = 0; i < size; i++) to[i] += amount * x[i];
}

/* Returns minus twice the log-likelihood, short of constants. `prediction` may be NULL. */
static double run_filter(filter *f, const double *variances, double *prediction)
{
    const int size = f->size;
    double deviance = 0;
    for (int64_t t = 0; t < f->length && !is_cancelled(f->cancel); t++) {
        double *gain = f->gain ? f->gain + t * size : f->scratch;
        fill(gain, 0, size);
        for (int i = 0; i < size; i += 2) add_multiple(gain, 1, f->covariance + i * size, size);
        const double mean = observe(f->state, size), error = f->error[t] = f->y[t] - mean;
        const double variance = f->variance[t] = observe(gain, size) + variances[0];
        if (prediction) prediction[t] = mean;
        const double precision = isnan(error) ? 0 : 1 / variance;
        for (int i = 0; i < size; i++) gain[i] *= precision;
        if (precision) {
            add_multiple(f->state, error, gain, size);
            deviance += log(variance) + error * error * precision;
        }
        transition(f->blocks, size, f->state);
        sandwich(f->blocks, size, f->covariance, variance, gain);
        for (int i = 0; i < size; i++) f->covariance[i * size + i] += variances[variance_of(f, i)];
    }
    return deviance;
}

/* Takes the smoother's r back over step t, and returns that step's smoothing error. */
static double smooth_step(filter *f, int64_t t)
{
    transition(f->transposed, f->size, f->r);
    if (isnan(f->error[t])) return 0;
    const double u = f->error[t] / f->variance[t] - dot(f->gain + t * f->size, f->r, f->size);
    for (int i = 0; i < f->size; i += 2) f->r[i] += u;
    return u;
}

/* The deviance's gradient by the variances, from the disturbance smoother. `leverage` gets the
 * part of it that does not depend on the data. */
static void score(filter *f, double *gradient, double *leverage)
{
    const int size = f->size;
    double *n = f->information, *pulled = f->scratch;
    fill(gradient, 0, MAX_VARIANCES);
    fill(leverage, 0, MAX_VARIANCES);
    fill(f->r, 0, size);
    fill(n, 0, size * size);
    for (int64_t t = f->length - 1; t >= 0 && !is_cancelled(f->cancel); t--) {
        for (int i = 0; i < size; i++) {
            leverage[variance_of(f, i)] += n[i * size + i];
            gradient[variance_of(f, i)] += n[i * size + i] - f->r[i] * f->r[i];
        }
        const double u = smooth_step(f, t), *gain = f->gain + t * size;
        sandwich(f->transposed, size, n, 0, gain);
        if (isnan(f->error[t])) continue;
        fill(pulled, 0, size);
        for (int i = 0; i < size; i++) add_multiple(pulled, gain[i], n + i * size, size);
        const double spread = 1 / f->variance[t] + dot(gain, pulled, size);
        leverage[0] += spread;
        gradient[0] += spread - u * u;
        for (int i = 0; i < size; i += 2) pulled[i] -= 0.5 * spread;
        for (int i = 0; i < size; i += 2) {
            add_multiple(n + i * size, -1, pulled, size);
            for (int j = 0; j < size; j += 2) {
                n[i * size + j] -= pulled[i];
                n[(i + 1) * size + j] -= pulled[i + 1];
            }
        }
    }
}

/* Runs r back to the start, then the smoothed state forward; r replaces each gain on the way. */
static void smooth(filter *f, const double *variances, const double *state,
                   const double *covariance, double *smoothed)
{
    const int size = f->size;
    double *x = f->scratch, *later = x + size;
    for (int64_t t = f->length - 1; t >= 0; t--) {
        copy(later, f->r, size);
        smooth_step(f, t);
        copy(f->gain + t * size, later, size);
    }
    for (int i = 0; i < size; i++) x[i] = state[i] + dot(covariance + i * size, f->r, size);
    fill(smoothed, 0, (2 + f->structure->seasons) * f->length);
    for (int64_t t = 0; t < f->length; t++) {
        smoothed[f->length + t] = x[1];
        for (int i = 0; i < size; i += 2) smoothed[(variance_of(f, i) - 1) * f->length + t] += x[i];
        transition(f->blocks, size, x);
        for (int i = 0; i < size; i++) x[i] += variances[variance_of(f, i)] * f->gain[t * size + i];
    }
}

int hwc_kalman_filter(const hwc_structure *structure, const double *variances, const double *y,
                      int64_t length, double *state, double *covariance, double *prediction,
                      double *variance, double *smoothed, hwc_cancel cancel)
{
    filter f = {.structure = structure, .y = y, .length = length, .cancel = cancel};
    void *block = open_filter(&f, smoothed != NULL);
    if (!block) return HWC_NO_MEMORY;
    copy(f.state, state, f.size);
    copy(f.covariance, covariance, f.size * f.size);
    run_filter(&f, variances, prediction);
    if (smoothed) smooth(&f, variances, state, covariance, smoothed);
    copy(variance, f.variance, length);
    copy(state, f.state, f.size);
    copy(covariance, f.covariance, f.size * f.size);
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
        fill(f->state, 0, f->size);
        copy(f->covariance, covariance, f->size * f->size);
        const double deviance = run_filter(f, search->trial, NULL);
        score(f, search->trial_gradient, leverage);
        absorb(search, deviance, 1e-5);
        /* A variance v explains about v * leverage degrees of freedom, which gives its curvature.
         */
        for (int i = 0; i < count && deviance == search->loss; i++)
            search->compliance[i] =
                leverage[i] > 0 ? 2 * (search->x[i] + 1 / leverage[i]) / leverage[i] : 0;
        propose(search);
    } while (search->outcome == RUNNING && !is_cancelled(f->cancel));
}

int hwc_kalman_fit(const hwc_structure *structure, double *variances, const double *y,
                   int64_t length, const double *covariance, int *converged, hwc_cancel cancel)
{
    filter f = {.structure = structure, .y = y, .length = length, .cancel = cancel};
    void *block = open_filter(&f, 1);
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
