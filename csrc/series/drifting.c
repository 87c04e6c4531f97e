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
    int64_t width; /* padded */
    int64_t rows;
    double *errors, *misses, *state, *visits, *sums, *factor, *penalty;
} workspace;

static void follow(const double *restrict row, int64_t columns, double moves, double learns,
                   double *restrict level, double *restrict factor, double *restrict error)
{
    for (int64_t j = 0; j < columns; j++) {
        error[j] = row[j] - level[j] - factor[j];
        level[j] += moves * error[j];
        factor[j] += learns * error[j];
    }
}

/* Each place's first value sets its factor and gives no error. Their means, a drift, go too. */
static void smooth(workspace *w, double rate)
{
    const drifting_problem *p = w->problem;
    const int64_t width = w->width, columns = p->count + 1;
    double *mean = w->state, *level = mean + width, *error = w->errors;
    fill(mean, 0, (p->period + 2) * width);
    fill(w->visits, 0, p->period);
    for (int64_t t = 0, place = 0; t < p->length;
         t++, place = place + 1 < p->period ? place + 1 : 0) {
        const double *row = p->rows + t * columns;
        if (isnan(row[p->count])) continue;
        double *factor = level + (1 + place) * width, *own = error;
        const double visits = ++w->visits[place], counts = visits > 1, moves = counts * rate;
        const double learns = (1 - moves) * at_least(1 / visits, p->period > 1 ? SEASON_RATE : 0);
        follow(row, columns, moves, learns, level, factor, own);
        fill(own + columns, 0, width - columns);
        if (visits > 1) error += width;
    }
    w->rows = (error - w->errors) / width;
    /* The level has gathered the errors. */
    for (int64_t j = 0; j < columns; j++) mean[j] = level[j] / rate / (double)larger(w->rows, 1);
    for (double *row = w->errors; row < error; row += width)
        for (int64_t j = 0; j < width; j++) row[j] -= mean[j];
}

/* Scales the errors by the roots of Huber's weights. */
static void reweigh(workspace *w, const double *coefficients)
{
    const int count = w->problem->count;
    const int64_t width = w->width;
    double *sorted = w->misses + w->rows;
    for (int64_t i = 0; i < w->rows; i++) {
        const double *row = w->errors + i * width;
        w->misses[i] = sorted[i] = fabs(row[count] - quick_dot(row, coefficients, count));
    }
    const double bend = HUBER_BEND * hwc_select(sorted, w->rows, w->rows / 2);
    for (int64_t i = 0; i < w->rows; i++) {
        if (!(w->misses[i] > bend && bend > 0)) continue;
        const double root = sqrt(bend / w->misses[i]);
        for (int64_t j = 0; j < width; j++) w->errors[i * width + j] *= root;
    }
}

static void sum_up(workspace *w)
{
    fill(w->sums, 0, w->width * w->width);
    add_products(w->sums, w->errors, w->rows, w->problem->count);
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
    const int64_t width = ridge_width(p->count);
    workspace w = {.problem = p, .width = width};
    double *memory = allocate((p->length + 1 + p->period + 2 + 2 * width + 2) * width +
                              2 * p->length + p->period);
    if (!memory) return HWC_NO_MEMORY;
    w.errors = aligned(memory);
    w.state = w.errors + (p->length + 1) * width, w.sums = w.state + (p->period + 2) * width;
    w.factor = w.sums + width * width, w.penalty = w.factor + width * width;
    w.misses = w.penalty + width, w.visits = w.misses + 2 * p->length;

    double with = HUGE_VAL, without = HUGE_VAL;
    grid_point prior = {2, 1};
    for (int slow = 0; slow < 2 && !is_cancelled(cancel); slow++) {
        smooth(&w, slow ? SLOW_RATE : QUICK_RATE);
        sum_up(&w);
        const double squares = w.sums[p->count * (width + 1)];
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
    free(memory);
    return is_cancelled(cancel) ? HWC_CANCELLED : HWC_DONE;
}
