/* Runs a stream of problems through the lanes, refilling each lane as it finishes.
 *
 * A back end defines LANES and SOLVE, the name of its entry point, and includes this file. */
#include "optimizer/lbfgsb.h"
#include "search/objective.h"

/* Series are scaled to a size of about 1, so a loss below this per point is rounding noise. */
#define NOISE_FLOOR 1e-28

/* A search is hopeless once, twice in a row, so many more steps like its last and its next would
 * leave it above the bar, or above its rival. */
#define PATIENCE 10
#define PATIENCE_WITH_RIVAL 300
/* It has joined a rival once no gain differs by more than this share of their sum. Gains below the
 * small ones count as that large. A gain g has a memory of 1/g points, so past SHORT_SERIES ever
 * smaller gains can be told apart. */
#define SHORT_SERIES 150.0
#define NEAR 0.15
#define SMALL_GAIN 0.03
#define SMALL_SLOPE_GAIN 0.003
#define NEAR_DAMPING 0.01

typedef struct {
    objective function;
    lbfgsb search;
    hwc_ticket ticket[LANES];
    int64_t length[LANES]; /* of the series in the lane's memory */
    int busy[LANES];
    vec bar, rival_loss, rival[HWC_WEIGHTS], only_looks;
    vec doubts; /* steps in a row that left it behind */
    int may_give_up;
} lanes;

static void lay_out(lanes *all, const hwc_workload *work, arena *memory)
{
    objective_lay_out(&all->function, work, memory);
    const hwc_layout at = all->function.w.at;
    /* An undamped additive model is quadratic in its state, and gains nothing from more pairs. */
    const int is_simple =
        !work->damped && !is_multiplicative(work->model) && !work->model->regressors;
    lbfgsb_lay_out(&all->search, memory, is_simple ? FEW_PAIRS : MAX_PAIRS, work->size,
                   at.coefficients, at.size);
    all->search.first = work->first;
}

/* One outlier can be most of a robust loss, and must not loosen the fit to the other points. */
static vec tolerance_of(const lanes *all)
{
    const sweep *w = &all->function.w;
    if (!w->is.robust) return splat(w->model->tolerance);
    const vec usual = HUBER_BEND * HUBER_BEND * (double)w->model->loss_horizon * w->length *
                      w->first_scale * w->first_scale;
    return vmax(w->model->tolerance * vmin(usual / (all->search.loss + 1e-300), splat(1)),
                splat(TOLERANCE));
}

static void set_bar(lanes *all, int lane, const hwc_problem *problem)
{
    LANE(all->bar, lane) = problem->bar;
    LANE(all->rival_loss, lane) = problem->rival_loss;
    LANE(all->only_looks, lane) = problem->only_looks;
    LANE(all->doubts, lane) = 0;
    for (int64_t i = 0; i < all->function.w.at.level; i++)
        LANE(all->rival[i], lane) = problem->rival[i];
    all->may_give_up |= problem->only_looks || fmin(problem->bar, problem->rival_loss) < HUGE_VAL;
}

INLINE mask is_near(vec a, vec b, vec small) { return WHERE(vabs(a - b) < NEAR * (a + b + small)); }

/* Ends the searches that cannot win. The parameters are still those of the last trial. */
static void give_up(lanes *all)
{
    lbfgsb *search = &all->search;
    const vec *own = all->function.parameters, *rival = all->rival;
    const mask moved = WHERE(search->gain >= splat(0)), looked = WHERE(all->only_looks != splat(0));
    const vec finer = vmin(SHORT_SERIES / all->function.w.length, splat(1));
    mask joins = moved & WHERE(search->loss > all->rival_loss) &
                 is_near(own[HWC_ALPHA] * own[HWC_BETA], rival[HWC_ALPHA] * rival[HWC_BETA],
                         SMALL_SLOPE_GAIN * finer * finer);
    for (int64_t i = 0; i < all->function.w.at.level; i++) {
        if (i == HWC_PHI || i == HWC_RHO)
            joins &= WHERE(vabs(own[i] - rival[i]) < splat(NEAR_DAMPING));
        else if (i != HWC_BETA) joins &= is_near(own[i], rival[i], SMALL_GAIN * finer);
    }
    const vec pace = search->gain + vabs(search->descent);
    const mask behind = WHERE(search->loss - PATIENCE * pace > all->bar) |
                        WHERE(search->loss - PATIENCE_WITH_RIVAL * pace > all->rival_loss);
    all->doubts = choose(moved, keep(behind, all->doubts + 1.0), all->doubts);
    const mask ends = joins | looked | WHERE(all->doubts >= splat(2));
    search->outcome =
        choose(ends & WHERE(search->outcome == splat(RUNNING)), splat(GAVE_UP), search->outcome);
}

/* Returns how many lanes are busy. */
static int refill(lanes *all, hwc_workload *work)
{
    int busy = 0;
    all->function.w.steps = 0;
    for (int lane = 0; lane < LANES; lane++) {
        hwc_problem problem;
        if (!all->busy[lane] && work->next(work, &problem)) {
            objective_load(&all->function, lane, &problem, all->length[lane]);
            lbfgsb_start(&all->search, lane, problem.x, problem.lower, problem.upper);
            set_bar(all, lane, &problem);
            all->ticket[lane] = problem.ticket;
            all->length[lane] = problem.length;
            all->busy[lane] = 1;
        }
        if (all->busy[lane])
            all->function.w.steps = larger(all->function.w.steps, all->length[lane]);
        busy += all->busy[lane];
    }
    return busy;
}

/* Searches until a lane has finished. */
NOINLINE void search_on(lanes *all, hwc_workload *work, int busy)
{
    lbfgsb *search = &all->search;
    int finished = 0;
    while (!finished && !is_cancelled(work->cancel)) {
        const vec loss =
            evaluate(&all->function, search->trial, search->size, search->trial_gradient);
        if (work->model->tolerance) search->tolerance = tolerance_of(all);
        absorb(search, loss, NOISE_FLOOR * all->function.w.length);
        estimate_compliance(&all->function, search->x, search->loss, search->size,
                            search->compliance);
        propose(search);
        if (all->may_give_up) give_up(all);
        work->effort->evaluations += busy;
        work->effort->lane_slots += LANES;
        for (int lane = 0; lane < LANES; lane++)
            finished |= all->busy[lane] & (LANE(search->outcome, lane) != RUNNING);
    }
    set_parameters(&all->function, search->x, search->size);
}

/* Reports the lanes that have finished. */
static void retire(lanes *all, hwc_workload *work)
{
    lbfgsb *search = &all->search;
    for (int lane = 0; lane < LANES; lane++) {
        if (LANE(search->outcome, lane) == RUNNING || !all->busy[lane]) continue;
        const hwc_solution solution = {.ticket = all->ticket[lane],
                                       .parameters = &LANE(*all->function.parameters, lane),
                                       .variables = &LANE(*search->x, lane),
                                       .stride = LANES,
                                       .loss = LANE(search->loss, lane),
                                       .converged = LANE(search->outcome, lane) == CONVERGED,
                                       .evaluations = (int64_t)LANE(search->evaluations, lane)};
        work->report(work, &solution);
        all->busy[lane] = 0;
        guard(&all->function, lane, 0);
    }
}

int SOLVE(hwc_workload *work)
{
    lanes all = {.busy = {0}};
    arena memory = {NULL, 0};
    lay_out(&all, work, &memory);
    void *block = back(&memory);
    if (!block) return HWC_NO_MEMORY;
    lay_out(&all, work, &memory);
    for (int lane = 0; lane < LANES; lane++) all.length[lane] = work->capacity;

    int busy = refill(&all, work);
    while (busy) {
        const unsigned mode = flush_denormals();
        search_on(&all, work, busy);
        restore_denormals(mode);
        if (is_cancelled(work->cancel)) break;
        retire(&all, work);
        busy = refill(&all, work);
    }
    free(block);
    return busy ? HWC_CANCELLED : HWC_DONE;
}
