/* Steps in the level: abrupt, lasting, and with the same noise after as before. */
#include "reading/shocks.h"

#define LEAST_LASTING 50 /* A step has to last so many points, or a cycle if that is more. */

/* Looks from a step, forwards or backwards, for a level on its other side. Returns the middle of
 * the points that have it, or the step itself. */
static int64_t find_crossing(const shock_search *s, int64_t at, int direction)
{
    const departures *found = &s->found;
    const double halfway = found->level[at] - found->rise[at] / 2;
    const int64_t reach = larger(s->period, LEAST_LASTING);
    const int64_t first = direction > 0 ? at + 1 : at - SIDE;
    for (int64_t t = first; t >= 0 && t < s->length && llabs(t - at) <= reach; t += direction) {
        if (isnan(s->points[t])) continue;
        const double beyond = direction * (found->level[t] - halfway) / found->rise[at];
        if (beyond < 0) return smaller(t + SIDE / 2, s->length - 1);
    }
    return at;
}

/* If the noise has grown too, the past does not describe the present, whatever is added to it. */
static int is_as_calm(const shock_search *s, int64_t at)
{
    double sum = 0, count = 0;
    for (int64_t t = at + 1; t < s->length && count < 2 * SIDE; t++) {
        if (isnan(s->points[t])) continue;
        sum += fabs(s->found.jump[t]);
        count++;
    }
    return COMPARABLE * sum / (count + 1) <= s->found.deviation;
}

/* A step shows at several points in a row from `*t` on, and lies at the largest jump among them.
 * Leaves `*t` at the last of them. */
static int64_t locate(const shock_search *s, int64_t *t)
{
    const departures *found = &s->found;
    const double side = copysign(1, found->step[*t]);
    int64_t at = *t;
    for (int64_t next = at + 1; next < s->length; next++) {
        if (isnan(s->points[next])) continue;
        if (!(side * found->step[next] > s->unlikely)) break;
        if (side * found->jump[next] > side * found->jump[at]) at = next;
        *t = next;
    }
    return at;
}

/* The candidates follow a ramp by themselves. A level that soon comes back, or had only just left,
 * makes a stretch of outliers. */
void hwc_find_steps(const shock_search *s)
{
    const departures *found = &s->found;
    for (int64_t t = 0; t < s->length; t++) {
        if (!(fabs(found->step[t]) > s->unlikely)) continue;
        const int64_t at = locate(s, &t);
        const int is_abrupt = found->jump[at] / found->rise[at] >= COMPARABLE;
        if (!is_abrupt || !hwc_is_shock(s, found->step, at)) continue;
        const int64_t back = find_crossing(s, at, 1), left = find_crossing(s, at, -1);
        const double strength = fabs(found->step[at]), after = found->level[at] + found->drift[at];
        if (back > at) {
            hwc_add_shock(s, (finding){HWC_OUTLIER, at, back, .strength = strength});
            t = larger(t, back + SIDE / 2);
        } else if (left < at) {
            hwc_add_shock(s, (finding){HWC_OUTLIER, left + 1, at, .strength = strength});
        } else if (is_as_calm(s, at)) {
            hwc_add_shock(
                s, (finding){HWC_STEP, at, at + 1, strength, after - found->rise[at], after});
        }
    }
}
