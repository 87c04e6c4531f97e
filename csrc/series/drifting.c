#include "series/drifting.h"
#include "series/order.h"
#include "series/ridge.h"

/* Effects are estimated against a slow level, which keeps what they do over many steps. A quick one
 * only tests them: a random walk can look like a slow effect. */
#define SLOW_RATE 0.02
#define QUICK_RATE 0.4
#define SEASON_RATE 0.05
#define HUBER_BEND 3 /* in median errors */

/* A coefficient's prior variance is size * rank^-decay times that of the errors. */
static const double sizes[] = {0.003, 0.03, 0.3, 3, 30, 1e3, 1e6}, decays[] = {0.5, 2, 5};
#define COUNT(array) (int)(sizeof array / sizeof *array)

typedef struct {
    int size, decay;
} grid_point;

typedef struct {
    const drifting_problem *problem;
    int width;
    int64_t rows;
    double *errors, *weights, *state, *visits, *sums, *factor, *penalty;
} workspace;

/* Each place's first value sets its factor and gives no error. Their means, a drift, go too. */
static void smooth(workspace *w, double rate)
{
    const drifting_problem *p = w->problem;
    const int width = w->width;
    double *level = w->state, *error = w->errors;
    fill(level, 0, (p->period + 1) * width);
    fill(w->visits, 0, p->period);
    for (int64_t t = 0; t < p->length; t++) {
        const double *row = p->rows + t * width;
        if (isnan(row[p->count])) continue;
        double *factor = level + (1 + t % p->period) * width;
        const double visits = ++w->visits[t % p->period];
        const double moves = visits > 1 ? rate : 0,
                     learns = (1 - moves) * fmax(1 / visits, p->period > 1 ? SEASON_RATE : 0);
        for (int j = 0; j < width; j++) {
            error[j] = row[j] - level[j] - factor[j];
            level[j] += moves * error[j];
            factor[j] += learns * error[j];
        }
        if (visits > 1) error += width;
    }
    w->rows = (error - w->errors) / width;
    fill(level, 0, width);
    for (const double *row = w->errors; row < error; row += width)
        for (int j = 0; j < width; j++) level[j] += row[j] / (double)w->rows;
    for (double *row = w->errors; row < error; row += width)
        for (int j = 0; j < width; j++) row[j] -= level[j];
}

static void sum_up(workspace *w)
{
    fill(w->sums, 0, w->width * w->width);
    for (int64_t i = 0; i < w->rows; i++)
        add_products(w->sums, w->errors + i * w->width, w->width - 1, w->weights[i]);
}

static void reweigh(workspace *w, const double *coefficients)
{
    const int count = w->width - 1;
    double *misses = w->weights + w->rows;
    for (int64_t i = 0; i < w->rows; i++) {
        const double *row = w->errors + i * w->width;
        w->weights[i] = misses[i] = fabs(row[count] - dot(row, coefficients, count));
    }
    const double bend = HUBER_BEND * hwc_select(misses, w->rows, w->rows / 2);
    for (int64_t i = 0; i < w->rows; i++)
        w->weights[i] = w->weights[i] > bend && bend > 0 ? bend / w->weights[i] : 1;
}

/* Minus twice the marginal log-likelihood of a prior. */
static double try_prior(workspace *w, grid_point at)
{
    const double size = sizes[at.size], decay = decays[at.decay];
    const drifting_problem *p = w->problem;
    for (int j = 0; j < p->count; j++)
        w->penalty[j] =
            j && p->rank[j] == p->rank[j - 1] ? w->penalty[j - 1] : pow(p->rank[j], decay) / size;
    const ridge found = hwc_ridge_factor(w->sums, w->penalty, p->count, w->factor);
    return (double)w->rows * log(found.squares) + found.log_determinant;
}

/* Moves `at` to the best prior for the sums at hand, and leaves its factor. It walks downhill on
 * the grid, trying each point once. */
static double choose_prior(workspace *w, grid_point *at)
{
    const grid_point moves[] = {{0, 0}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}, {1, 1}, {-1, -1}};
    int tried[COUNT(sizes)][COUNT(decays)] = {{0}}, is_last = 0;
    double best = HUGE_VAL;
    for (int move = 0; move < COUNT(moves); move++) {
        const grid_point next = {at->size + moves[move].size, at->decay + moves[move].decay};
        if (next.size < 0 || next.size >= COUNT(sizes) || next.decay < 0 ||
            next.decay >= COUNT(decays) || tried[next.size][next.decay]++)
            continue;
        const double deviance = try_prior(w, next);
        if ((is_last = deviance < best)) best = deviance, *at = next, move = 0;
    }
    return is_last ? best : try_prior(w, *at);
}

int hwc_regress_drifting(const drifting_problem *p, double *coefficients, double *freedom,
                         hwc_cancel cancel)
{
    const int64_t width = p->count + 1;
    workspace w = {.problem = p, .width = (int)width};
    w.errors = allocate((p->length + 1 + p->period + 1 + 2 * width + 1) * width + 2 * p->length +
                        p->period);
    if (!w.errors) return HWC_NO_MEMORY;
    w.state = w.errors + (p->length + 1) * width, w.sums = w.state + (p->period + 1) * width;
    w.factor = w.sums + width * width, w.penalty = w.factor + width * width;
    w.weights = w.penalty + width, w.visits = w.weights + 2 * p->length;

    double with = HUGE_VAL, without = HUGE_VAL;
    grid_point prior = {2, 1};
    for (int slow = 0; slow < 2 && !is_cancelled(cancel); slow++) {
        smooth(&w, slow ? SLOW_RATE : QUICK_RATE);
        fill(w.weights, 1, w.rows);
        sum_up(&w);
        const double squares = w.sums[width * width - 1];
        without = fmin(without, w.rows < 4 || !(squares > 1e-280) ? -HUGE_VAL
                                                                  : (double)w.rows * log(squares));
        if (without > -HUGE_VAL) with = fmin(with, choose_prior(&w, &prior));
    }
    fill(coefficients, *freedom = 0, p->count);
    if (with + p->hurdle < without && !is_cancelled(cancel)) {
        hwc_ridge_solve(w.factor, p->count, coefficients);
        reweigh(&w, coefficients);
        sum_up(&w);
        choose_prior(&w, &prior);
        hwc_ridge_solve(w.factor, p->count, coefficients);
        *freedom = hwc_ridge_freedom(w.factor, w.penalty, p->count, w.state);
    }
    free(w.errors);
    return is_cancelled(cancel) ? HWC_CANCELLED : HWC_DONE;
}
