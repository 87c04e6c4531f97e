#include "effects/forms.h"

enum { MONTHS = 12 };

form_plan hwc_plan_forms(int64_t period, int64_t steps_a_day, int is_dated)
{
    const int has_places = period > 1 && (period <= MONTHS || steps_a_day > 1);
    form_plan plan = {.period = period,
                      .steps_a_day = steps_a_day,
                      .places = has_places ? (int)smaller(period, MOST_PLACES) : 0,
                      .weekdays = is_dated && steps_a_day > 1 ? 7 : 0};
    /* Three hours and most of a day, but at least one step and five. */
    plan.quick_rate = fmin(8 / (double)steps_a_day, 1);
    plan.slow_rate = 1 / (5 + 0.6 * (double)steps_a_day);
    const int counts[FORM_KINDS] = {
        [STRAIGHT] = 1,       [QUICK_AVERAGE] = 1,      [SLOW_AVERAGE] = 1,
        [BENDS] = HINGES,     [BY_PLACE] = plan.places, [BY_WEEKDAY] = plan.weekdays,
        [SLOW_BENDS] = HINGES};
    for (int kind = 0; kind < FORM_KINDS; kind++)
        plan.first[kind + 1] = plan.first[kind] + counts[kind];
    plan.count = plan.first[FORM_KINDS];
    return plan;
}

int hwc_count_forms(const form_plan *plan, const input_state *input, int kind)
{
    if (!input->spread || (input->is_flag && (kind == BENDS || kind == SLOW_BENDS))) return 0;
    if (kind == SLOW_BENDS && plan->steps_a_day == 1) return 0;
    if (kind == BY_PLACE && varies_smoothly(plan, input)) return SMOOTH_FORMS;
    return plan->first[kind + 1] - plan->first[kind];
}

input_course hwc_start_input(const form_plan *plan, const input_state *input, input_memory memory,
                             int64_t t)
{
    const int knots = varies_smoothly(plan, input) ? SMOOTH_PLACES : plan->places;
    const int64_t place = (t % plan->period + plan->period) % plan->period;
    return (input_course){
        plan, input, memory, place, 1 / input->spread, (double)knots / (double)plan->period, knots};
}

static double lasting_effect(const form_plan *plan, const input_state *input, const double *weights,
                             double x)
{
    const double value = (x - input->usual) / input->spread;
    const int64_t places = larger(plan->places, 1), weekdays = larger(plan->weekdays, 1);
    double sum = 0;
    for (int64_t i = 0; i < places * weekdays; i++) {
        const int64_t t = i / weekdays * plan->period / places;
        input_course course = hwc_start_input(plan, input, (input_memory){value, value, value}, t);
        form_list forms;
        take_input(&course, x, (int)(i % weekdays), &forms);
        sum += weigh_forms(&forms, weights);
    }
    return sum / (double)(places * weekdays);
}

double hwc_slope_of(const form_plan *plan, const input_state *input, const double *weights)
{
    const double below = fmax(input->usual - input->spread, input->low);
    const double above = fmin(input->usual + input->spread, input->high);
    const double rise =
        lasting_effect(plan, input, weights, above) - lasting_effect(plan, input, weights, below);
    return rise / (above - below);
}
