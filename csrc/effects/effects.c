#include "effects/effects.h"
#include "simd/kernels.h"

enum { MOST_DATES = 32, MOST_NEAR_HOLIDAYS = 48 };

/* Without dates, a period of a multiple of 24 steps is taken for a day. */
static int64_t steps_a_day(const hwc_calendar *calendar, int64_t shortest)
{
    if (is_dated(calendar)) return calendar->steps_a_day;
    return shortest % 24 ? 1 : shortest;
}

effects_plan hwc_plan_effects(const hwc_blend *blend)
{
    const hwc_calendar *calendar = &blend->calendar;
    const hwc_candidate *first = blend->candidates;
    effects_plan plan = {.calendar = calendar, .seasons = first->seasons, .period = first->period};
    if (blend->count == 1 || blend->is_format2) return plan;
    plan.regressors = blend->regressors;
    plan.inputs = blend->regressors + (calendar->holidays > 0);
    plan.occasions =
        MOST_DATES * calendar->learns_dates + MOST_NEAR_HOLIDAYS * (calendar->holidays > 0);
    int64_t shortest = first->seasons ? first->period[0] : 1;
    for (int k = 1; k < first->seasons; k++) shortest = smaller(shortest, first->period[k]);
    plan.forms = hwc_plan_forms(shortest, steps_a_day(calendar, shortest), is_dated(calendar));
    if (plan.inputs || plan.occasions)
        plan.width = WIDTH_OF(effects_state) + WIDTH_OF(input_state) * plan.inputs +
                     LINKS * ((int64_t)plan.inputs * plan.forms.count + 2 * plan.occasions);
    return plan;
}

int hwc_effects_fields(const effects_plan *plan, hwc_field *fields)
{
    const hwc_field own[] = {
        FIELDS_OF(EFFECTS_STATE){"inputs", WIDTH_OF(input_state) * plan->inputs},
        {"input_weights", (int64_t)LINKS * plan->inputs * plan->forms.count},
        {"occasions", LINKS * plan->occasions},
        {"occasion_sizes", LINKS * plan->occasions}};
    return plan->width ? list_fields(fields, own, sizeof own) : 0;
}

series_effects hwc_effects_in(const effects_plan *plan, const double *state)
{
    series_effects effects = {.plan = plan};
    if (!plan->width) return effects;
    effects.state = (effects_state *)state;
    effects.inputs = (input_state *)(effects.state + 1);
    const int64_t weights = (int64_t)plan->inputs * plan->forms.count;
    double *first_weight = (double *)(effects.inputs + plan->inputs);
    for (int link = 0; link < LINKS; link++) {
        double *occasions = first_weight + LINKS * weights + link * plan->occasions;
        effects.weights[link] = first_weight + link * weights;
        effects.special[link] = (occasion_list){occasions, occasions + LINKS * plan->occasions};
    }
    const double tick = effects.state->first_tick;
    effects.dates = (series_dates){plan->calendar, fabs(tick) < 1e15 ? (int64_t)tick : 0};
    return effects;
}

void hwc_find_factors(const effect *found, int64_t count, double *factors)
{
    for (int64_t i = 0; i < count; i++)
        factors[i] = clamp(found[i].by[MULTIPLIED], -LARGEST_LOGARITHM, LARGEST_LOGARITHM);
    hwc_kernels()->exponentials(factors, count);
}

void hwc_remove_effects(const effects_state *state, const effect *found, int64_t count, double *y)
{
    enum { AT_ONCE = 256 };
    if (!state->multiplies) {
        for (int64_t i = 0; i < count; i++) y[i] -= found[i].by[ADDED];
        return;
    }
    const double shift = state->factor_shift;
    for (int64_t first = 0; first < count; first += AT_ONCE) {
        double factors[AT_ONCE], *own = y + first;
        const int64_t some = smaller(count - first, AT_ONCE);
        hwc_find_factors(found + first, some, factors);
        for (int64_t i = 0; i < some; i++)
            own[i] = (own[i] - shift * (factors[i] - 1)) / factors[i];
    }
}

void hwc_add_input_effects(const series_effects *effects, stretch times, int how, effect *found)
{
    const form_plan *plan = &effects->plan->forms;
    for (int j = 0; j < effects->plan->inputs; j++) {
        input_state *input = effects->inputs + j;
        if (!input->is_used) continue;
        input_reader reader = {effects, times, j, 0, 0, 0};
        const input_memory memory = how & RESUMING ? input->memory : (input_memory){0};
        input_course course = hwc_start_input(plan, input, memory, times.first);
        for (int64_t i = 0; i < times.count; i++) {
            const double x = read_input(&reader, i);
            form_list forms;
            take_input(&course, x, reader.weekday, &forms);
            for (int link = 0; link < LINKS; link++)
                if (effects->state->link_estimates[link])
                    found[i].by[link] +=
                        weigh_forms(&forms, effects->weights[link] + j * plan->count);
        }
        if (how & MOVING_ON) input->memory = course.memory;
    }
}

static double size_on(occasion_list list, int most, const int *occasions, int count)
{
    double size = 0;
    for (int i = 0; i < most && list.sizes[i]; i++)
        for (int k = 0; k < count; k++)
            size += list.occasions[i] == occasions[k] ? list.sizes[i] : 0;
    return size;
}

static void add_occasion_effects(const series_effects *effects, stretch times, effect *found)
{
    const int most = effects->plan->occasions;
    if (!most || (!effects->special[ADDED].sizes[0] && !effects->special[MULTIPLIED].sizes[0]))
        return;
    for (int64_t i = 0, end; i < times.count; i = end) {
        const int64_t day = hwc_day_of(effects->dates, times.first + i);
        int occasions[MOST_OCCASIONS];
        const int count = hwc_occasions_of(effects->plan->calendar, day, occasions);
        end = smaller(hwc_next_day(effects->dates, times.first + i) - times.first, times.count);
        for (int link = 0; link < LINKS; link++) {
            const double size = size_on(effects->special[link], most, occasions, count);
            for (int64_t k = i; k < end; k++) found[k].by[link] += size;
        }
    }
}

const effect *hwc_find_effects(const series_effects *effects, stretch times, int how, effect *found)
{
    if (!has_effects(effects)) return NULL;
    memset(found, 0, (size_t)times.count * sizeof *found);
    hwc_add_input_effects(effects, times, how, found);
    add_occasion_effects(effects, times, found);
    return found;
}
