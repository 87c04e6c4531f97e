#include "effects/inputs.h"
#include "series/order.h"

#define MARGIN 0.25      /* of the range seen, by which an effect runs on beyond it */
#define HINGED_SPREADS 2 /* the hinges divide so many on both sides of the mean evenly */

enum { SMOOTH_FORMS = SMOOTH_VALUES * SMOOTH_PLACES, MONTHS = 12 };

void hwc_describe_input(double *values, int64_t count, input_state *input)
{
    double low = HUGE_VAL, high = -HUGE_VAL, mean = 0, variance = 0;
    if (!count) return;
    for (int64_t i = 0; i < count; i++) {
        if (values[i] < low) low = values[i];
        if (values[i] > high) high = values[i];
        mean += values[i] - values[0];
    }
    mean = values[0] + mean / (double)count;
    input->is_flag = 1;
    for (int64_t i = 0; i < count; i++) {
        variance += (values[i] - mean) * (values[i] - mean);
        if (values[i] != low && values[i] != high) input->is_flag = 0;
    }
    input->low = low - MARGIN * (high - low);
    input->high = high + MARGIN * (high - low);
    input->usual = hwc_select(values, count, (count - 1) / 2);
    /* What varies by rounding alone is constant. */
    if (high - low <= 1e-13 * fmax(high, -low) || variance < 1e-280) return;
    input->spread = sqrt(variance / (double)count);
    low = fmax(low, mean - HINGED_SPREADS * input->spread);
    high = fmin(high, mean + HINGED_SPREADS * input->spread);
    for (int k = 0; k < HINGES; k++) {
        const double at = low + (high - low) * (k + 1) / (HINGES + 1);
        input->hinge[k] = (at - input->usual) / input->spread;
    }
}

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
    const int counts[FORM_KINDS] = {[SLOPE] = 1,
                                    [QUICK_AVERAGE] = 1,
                                    [SLOW_AVERAGE] = 1,
                                    [BENDS] = HINGES,
                                    [BY_PLACE] = plan.places,
                                    [BY_WEEKDAY] = plan.weekdays,
                                    [SLOW_BENDS] = steps_a_day > 1 ? HINGES : 0};
    for (int kind = 0; kind < FORM_KINDS; kind++)
        plan.first[kind + 1] = plan.first[kind] + counts[kind];
    plan.count = plan.first[FORM_KINDS];
    return plan;
}

static int varies_smoothly(const form_plan *plan, const input_state *input)
{
    return !input->is_flag && plan->places >= SMOOTH_FORMS;
}

int hwc_count_forms(const form_plan *plan, const input_state *input, int kind)
{
    if (!input->spread || (input->is_flag && (kind == BENDS || kind == SLOW_BENDS))) return 0;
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

static void add_form(form_list *forms, int index, double value)
{
    forms->index[forms->count] = index;
    forms->value[forms->count++] = value;
}

/* How far a value lies beyond a hinge, seen from the usual one. */
static double beyond(double hinge, double value)
{
    const double distance = (value - hinge) * copysign(1, hinge);
    return 0.5 * (distance + fabs(distance));
}

/* The value is shared between the two knots around its place. */
static void add_by_place(const input_course *course, int which, double value, form_list *forms)
{
    const double position = (double)course->place * course->knots_a_place;
    const int before = (int)position, after = before + 1 < course->knots ? before + 1 : 0;
    const int first = course->plan->first[BY_PLACE] + which * course->knots;
    const double along = position - before;
    add_form(forms, first + before, (1 - along) * value);
    add_form(forms, first + after, along * value);
}

/* An average that fades for ever would end among the slow subnormal numbers. */
static double moved(double average, double rate, double value)
{
    const double next = average + rate * (value - average);
    return fabs(next) < 1e-30 ? 0 : next;
}

void hwc_take_input(input_course *restrict course, double x, int weekday, form_list *restrict forms)
{
    const form_plan *plan = course->plan;
    const input_state *input = course->input;
    input_memory *memory = &course->memory;
    const double filled = input->is_flag ? 0 : memory->last;
    const double value =
        isnan(x) ? filled : (clamp(x, input->low, input->high) - input->usual) * course->per_spread;
    double *bends = forms->plain + BENDS, *slow_bends = bends + HINGES;
    forms->plain[SLOPE] = value;
    forms->plain[QUICK_AVERAGE] = memory->quick_average;
    forms->plain[SLOW_AVERAGE] = memory->slow_average;
    for (int k = 0; k < HINGES; k++) {
        bends[k] = beyond(input->hinge[k], value);
        slow_bends[k] = beyond(input->hinge[k], memory->slow_average);
    }
    forms->count = 0;
    if (plan->places) add_by_place(course, 0, value, forms);
    if (varies_smoothly(plan, input)) {
        add_by_place(course, 1, bends[1], forms);
        add_by_place(course, 2, bends[HINGES - 2], forms);
    }
    if (plan->weekdays) add_form(forms, plan->first[BY_WEEKDAY] + weekday, value);
    memory->last = value;
    memory->quick_average = moved(memory->quick_average, plan->quick_rate, value);
    memory->slow_average = moved(memory->slow_average, plan->slow_rate, value);
    if (++course->place == plan->period) course->place = 0;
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
        hwc_take_input(&course, x, (int)(i % weekdays), &forms);
        sum += weigh_forms(plan, &forms, weights);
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
