/* Runs the same problems and objective through a minimiser from outside. */
#include "search/objective.h"

struct hwc_objective {
    objective function;
    int64_t size, evaluations;
    double *gradient, *x, *lower, *upper, *scale;
};

double hwc_evaluate(hwc_objective *o, const double *x, double *gradient)
{
    const double loss = evaluate(&o->function, x, o->size, o->gradient);
    copy(gradient, o->gradient, o->size);
    o->evaluations++;
    return loss;
}

static void lay_out(hwc_objective *o, const hwc_workload *work, arena *memory)
{
    objective_lay_out(&o->function, work, memory);
    o->gradient = take(memory, o->function.w.at.size);
    o->x = take(memory, o->size);
    o->lower = take(memory, o->size);
    o->upper = take(memory, o->size);
    o->scale = take(memory, o->size);
}

/* Returns what the minimiser does. */
static int solve_one(hwc_objective *o, const hwc_problem *problem, const hwc_minimizer *minimizer,
                     double *loss)
{
    const int64_t bounded = o->function.w.at.coefficients;
    objective_load(&o->function, 0, problem, 0);
    o->function.w.steps = problem->length;
    o->evaluations = 0;
    copy(o->x, problem->x, o->size);
    *loss = evaluate(&o->function, o->x, o->size, o->gradient);
    if (!isfinite(*loss) || *loss == 0) return 1;

    estimate_compliance(&o->function, o->x, *loss, o->size, o->scale);
    for (int64_t i = 0; i < o->size; i++) {
        o->scale[i] = sqrt(o->scale[i] * *loss);
        o->lower[i] = i < bounded ? problem->lower[i] : -HUGE_VAL;
        o->upper[i] = i < bounded ? problem->upper[i] : HUGE_VAL;
    }
    return minimizer->minimize(minimizer->context, o, o->size, o->x, o->lower, o->upper, o->scale,
                               loss);
}

int hwc_solve_with(hwc_workload *work, const hwc_minimizer *minimizer)
{
    hwc_objective o = {.size = work->size};
    arena memory = {NULL, 0};
    lay_out(&o, work, &memory);
    void *block = back(&memory);
    if (!block) return HWC_NO_MEMORY;
    lay_out(&o, work, &memory);

    hwc_problem problem;
    int converged = 0;
    while (work->next(work, &problem)) {
        double loss;
        converged = is_cancelled(work->cancel) ? -1 : solve_one(&o, &problem, minimizer, &loss);
        if (converged < 0) break;
        set_parameters(&o.function, o.x, o.size);
        const hwc_solution solution = {problem.ticket, o.function.parameters, o.x, 1, loss,
                                       converged,      o.evaluations};
        work->report(work, &solution);
    }
    free(block);
    return converged < 0 ? HWC_CANCELLED : HWC_DONE;
}
