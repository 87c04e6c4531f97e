/* Runs a stream of problems through the lanes, refilling each lane as it finishes.
 *
 * A back end defines LANES and SOLVE, the name of its entry point, and includes this file. */
#include "optimizer/lbfgsb.h"
#include "search/objective.h"

/* Series are scaled to a size of about 1, so a loss below this per point is rounding noise. */
#define NOISE_FLOOR 1e-28

typedef struct {
    objective function;
    lbfgsb search;
    hwc_ticket ticket[LANES];
    int64_t length[LANES]; /* of the series in the lane's memory */
    int busy[LANES];
} lanes;

static void lay_out(lanes *all, const hwc_workload *work, arena *memory)
{
    objective_lay_out(&all->function, work, memory);
    const hwc_layout at = all->function.w.at;
    /* An undamped additive model is quadratic in its state, and gains nothing from more pairs. */
    const int is_simple =
        !work->damped && !is_multiplicative(work->model) && !work->model->regressors;
    lbfgsb_lay_out(&all->search, memory, is_simple ? 3 : MAX_PAIRS, work->size, at.coefficients,
                   at.size);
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
        absorb(search, loss, NOISE_FLOOR * all->function.w.length);
        estimate_compliance(&all->function, search->x, search->loss, search->size,
                            search->compliance);
        propose(search);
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

    int busy;
    while ((busy = refill(&all, work))) {
        const unsigned mode = flush_denormals();
        search_on(&all, work, busy);
        restore_denormals(mode);
        if (is_cancelled(work->cancel)) break;
        retire(&all, work);
    }
    free(block);
    return busy ? HWC_CANCELLED : HWC_DONE;
}
