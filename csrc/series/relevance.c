#include "series/relevance.h"

#define LEAST_FREEDOM 0.1 /* A group needs so many degrees of freedom to stay. */
/* Before the data have a say, a term costs as much as so many errors of its own size. */
#define ROUGH_PENALTY 0.1
#define FIRST_PENALTY 1

/* Groups that overlap take longer to share out what they have in common. */
enum { ROUNDS = 3, DISTINCT_ROUNDS = 2 };

/* The system of all terms, or the one of those that a target keeps. */
typedef struct {
    ridge system;
    double *penalty, *freedom;
    double log_determinant;
} solver;

/* The room has two squares of scratch, and then a square and two rows for each solver. */
static solver solver_in(const relevance_problem *p, int slot, const double *sums, int count,
                        int64_t width)
{
    double *factor = aligned(p->room) + (2 * p->width + slot * (p->width + 2)) * p->width;
    double *penalty = factor + p->width * p->width;
    return (solver){{sums, penalty, count, width, factor}, penalty, penalty + p->width, 0};
}

static solver factor_all(const relevance_problem *p, const double *sums, double penalty)
{
    solver all = solver_in(p, 0, sums, p->count, p->width);
    fill(all.penalty, penalty, p->count);
    all.log_determinant = hwc_ridge_factor(&all.system);
    return all;
}

static solver factor_kept(const relevance_problem *p, const double *sums, int target, int count)
{
    const int64_t width = ridge_width(count), column = p->count + target;
    double *own = aligned(p->room);
    solver some = solver_in(p, 1, own, count, width);
    fill(own, 0, (count + 1) * width);
    for (int i = 0; i < count; i++) {
        const double *row = sums + p->kept[i].index * p->width;
        for (int j = i; j < count; j++) own[i * width + j] = row[p->kept[j].index];
        own[i * width + count] = row[column];
        some.penalty[i] = p->kept[i].penalty;
    }
    own[count * (width + 1)] = sums[column * (p->width + 1)];
    some.log_determinant = hwc_ridge_factor(&some.system);
    hwc_ridge_freedom(&some.system, some.freedom, own + p->width * p->width);
    return some;
}

/* Notes the solution with each kept term, and returns its squared errors. */
static double solve(const relevance_problem *p, const solver *with, int column, double *scratch)
{
    const double squares = hwc_ridge_solve(&with->system, column, scratch);
    for (int i = 0; i < with->system.count; i++) {
        p->kept[i].coefficient = scratch[i];
        p->kept[i].freedom = with->freedom[i];
    }
    return squares;
}

/* Returns how many terms stay. */
static int revise_penalties(const relevance_problem *p, int target, int count, double variance,
                            int drops_weak)
{
    kept_term *kept = p->kept;
    int staying = 0;
    for (int first = 0, end = 0; first < count; first = end) {
        const term leader = p->terms[kept[first].index];
        double squares = 0, freedom = 0, doubted = 0, by_chance = 0;
        for (; end < count && p->terms[kept[end].index].group == leader.group; end++) {
            squares += kept[end].coefficient * kept[end].coefficient;
            freedom += kept[end].freedom;
            by_chance += kept[end].freedom * (1 - kept[end].freedom) / kept[end].penalty;
            doubted += kept[end].freedom * p->doubts[target * p->width + kept[end].index];
        }
        if (!(freedom > LEAST_FREEDOM && squares > 0)) continue;
        const double raised = 1 + leader.hurdle / sqrt(fmax(freedom, 1));
        /* Further rounds would only shrink it to nothing. */
        if (drops_weak && squares < raised * variance * by_chance * doubted / freedom) continue;
        const double penalty = clamp(raised * doubted * (variance / squares), 1e-100, 1e100);
        for (int i = first; i < end; i++) {
            kept[staying] = kept[i];
            kept[staying++].penalty = penalty;
        }
    }
    return staying;
}

void hwc_fit_roughly(const relevance_problem *p, const double *sums, double *coefficients)
{
    const solver all = factor_all(p, sums, ROUGH_PENALTY);
    for (int target = 0; target < p->targets; target++)
        hwc_ridge_solve(&all.system, p->count + target, coefficients + target * p->width);
}

static relevance fit_target(const relevance_problem *p, const solver *all, int target,
                            double points, double *coefficients)
{
    const double *sums = all->system.sums;
    const double total = sums[(p->count + target) * (p->width + 1)];
    if (!(total > 1e-280)) return (relevance){0, 0};
    for (int i = 0; i < p->count; i++) p->kept[i] = (kept_term){i, .penalty = FIRST_PENALTY};
    const int rounds = p->are_distinct ? DISTINCT_ROUNDS : ROUNDS;
    solver with = *all;
    double squares = solve(p, &with, p->count + target, coefficients);
    for (int round = 0; round < rounds && with.system.count; round++) {
        const int drops_weak = p->are_distinct || round == rounds - 1;
        const int count =
            revise_penalties(p, target, with.system.count, squares / points, drops_weak);
        with = factor_kept(p, sums, target, count);
        squares = solve(p, &with, count, coefficients);
    }
    relevance result = {0, points * log(total / squares) - with.log_determinant};
    fill(coefficients, 0, p->count);
    for (int i = 0; i < with.system.count; i++) {
        coefficients[p->kept[i].index] = p->kept[i].coefficient;
        result.freedom += p->kept[i].freedom;
    }
    return result;
}

void hwc_fit_relevant(const relevance_problem *p, const double *sums, double points,
                      const relevance *among, double *coefficients, relevance *found)
{
    const solver all = factor_all(p, sums, FIRST_PENALTY);
    hwc_ridge_freedom(&all.system, all.freedom, aligned(p->room));
    fill(coefficients, 0, p->targets * p->width);
    for (int target = 0; target < p->targets; target++)
        if (!among || among[target].freedom)
            found[target] = fit_target(p, &all, target, points, coefficients + target * p->width);
}

double hwc_squares_left(const relevance_problem *p, const double *sums, int target,
                        const double *coefficients)
{
    const int column = p->count + target;
    double squares = sums[column * (p->width + 1)];
    for (int i = 0; i < p->count; i++) {
        if (!coefficients[i]) continue;
        const double *row = sums + i * p->width;
        const double with_later = quick_dot(row + i + 1, coefficients + i + 1, p->count - i - 1);
        squares += coefficients[i] * (coefficients[i] * row[i] + 2 * (with_later - row[column]));
    }
    return squares;
}
