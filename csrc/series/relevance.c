#include "series/relevance.h"

#define LEAST_FREEDOM 0.1 /* of a group that stays */
/* Before the data have a say, a term costs as much as so many errors of its own size. */
#define ROUGH_PENALTY 0.1
#define FIRST_PENALTY 1

enum { ROUNDS = 3 };

static void gather(const relevance_problem *p, const double *sums, int count, double *own)
{
    const int64_t width = ridge_width(count);
    fill(own, 0, (count + 1) * width);
    for (int i = 0; i <= count; i++) {
        const double *row = sums + (i < count ? p->kept[i].index : p->target) * p->width;
        for (int j = i; j < count; j++) own[i * width + j] = row[p->kept[j].index];
        own[i * width + count] = row[p->target];
    }
}

static ridge solve(const relevance_problem *p, const double *sums, int count, int with_freedom)
{
    const int64_t width = ridge_width(count);
    double *own = aligned(p->room), *factor = own + width * width,
           *penalty = factor + width * width;
    double *coefficients = penalty + width, *freedom = coefficients + width;
    gather(p, sums, count, own);
    for (int i = 0; i < count; i++) penalty[i] = p->kept[i].penalty;
    const ridge found = hwc_ridge_factor(own, penalty, count, factor);
    hwc_ridge_solve(factor, count, coefficients);
    if (with_freedom) hwc_ridge_freedom(factor, penalty, count, freedom, own);
    for (int i = 0; i < count; i++) {
        p->kept[i].coefficient = coefficients[i];
        if (with_freedom) p->kept[i].freedom = freedom[i];
    }
    return found;
}

/* Returns how many terms stay. */
static int revise_penalties(const relevance_problem *p, int count, double variance, int is_last)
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
            doubted += kept[end].freedom * p->doubts[kept[end].index];
        }
        if (!(freedom > LEAST_FREEDOM && squares > 0)) continue;
        const double raised = 1 + leader.hurdle / sqrt(fmax(freedom, 1));
        /* Further rounds would only shrink it to nothing. */
        if (is_last && squares < raised * variance * by_chance * doubted / freedom) continue;
        const double penalty = clamp(raised * doubted * (variance / squares), 1e-100, 1e100);
        for (int i = first; i < end; i++) {
            kept[staying] = kept[i];
            kept[staying++].penalty = penalty;
        }
    }
    return staying;
}

static void keep_all(const relevance_problem *p, double penalty)
{
    for (int i = 0; i < p->count; i++) p->kept[i] = (kept_term){i, .penalty = penalty};
}

void hwc_fit_roughly(const relevance_problem *p, const double *sums, double *coefficients)
{
    keep_all(p, ROUGH_PENALTY);
    solve(p, sums, p->count, 0);
    for (int i = 0; i < p->count; i++) coefficients[i] = p->kept[i].coefficient;
}

relevance hwc_fit_relevant(const relevance_problem *p, const double *sums, double points,
                           double *coefficients)
{
    const double total = sums[p->target * (p->width + 1)];
    fill(coefficients, 0, p->count);
    if (!(total > 1e-280)) return (relevance){0, 0};
    keep_all(p, FIRST_PENALTY);
    int count = p->count;
    ridge found = solve(p, sums, count, 1);
    for (int round = 0; round < ROUNDS && count; round++) {
        count = revise_penalties(p, count, found.squares / points, round == ROUNDS - 1);
        found = solve(p, sums, count, 1);
    }
    relevance result = {0, points * log(total / found.squares) - found.log_determinant};
    for (int i = 0; i < count; i++) {
        coefficients[p->kept[i].index] = p->kept[i].coefficient;
        result.freedom += p->kept[i].freedom;
    }
    return result;
}

double hwc_squares_left(const relevance_problem *p, const double *sums, const double *coefficients)
{
    double squares = sums[p->target * (p->width + 1)];
    for (int i = 0; i < p->count; i++) {
        if (!coefficients[i]) continue;
        const double *row = sums + i * p->width;
        const double with_later = quick_dot(row + i + 1, coefficients + i + 1, p->count - i - 1);
        squares += coefficients[i] * (coefficients[i] * row[i] + 2 * (with_later - row[p->target]));
    }
    return squares;
}
