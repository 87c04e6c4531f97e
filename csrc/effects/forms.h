/* The forms in which an input may act. Each is zero while the input stays at its usual value. */
#ifndef HWC_FORMS_H
#define HWC_FORMS_H

#include "effects/inputs.h"

/* The kinds of form, in the order of their weights. */
enum { STRAIGHT, QUICK_AVERAGE, SLOW_AVERAGE, BENDS, SLOW_BENDS, BY_PLACE, BY_WEEKDAY, FORM_KINDS };

typedef struct {
    int64_t period; /* of the season by whose places an effect may differ */
    int64_t steps_a_day;
    int places, weekdays; /* how many forms go by each */
    double quick_rate, slow_rate;
    int first[FORM_KINDS + 1], count;
} form_plan;

form_plan hwc_plan_forms(int64_t period, int64_t steps_a_day, int is_dated);

/* How many forms of that kind the input has. They are the first of the kind. */
int hwc_count_forms(const form_plan *plan, const input_state *input, int kind);

/* A flag may act differently in each hour. A number varies smoothly between a few times of day, and
 * so do two of its bends. */
enum { MOST_PLACES = 24, SMOOTH_PLACES = 6, SMOOTH_VALUES = 3 };
enum { SMOOTH_FORMS = SMOOTH_VALUES * SMOOTH_PLACES };
enum { PLAIN_FORMS = BENDS + 2 * HINGES }; /* those before the ones by place */

/* An input on its way through time. */
typedef struct {
    const form_plan *plan;
    const input_state *input;
    input_memory memory;
    int64_t place; /* in the season */
    double per_spread, knots_a_place;
    int knots;
} input_course;

input_course hwc_start_input(const form_plan *plan, const input_state *input, input_memory memory,
                             int64_t t);

/* These are the forms at one time. Of those by place and by weekday, only a few are not zero. */
typedef struct {
    double plain[PLAIN_FORMS];
    int count, index[2 * SMOOTH_VALUES + 1];
    double value[2 * SMOOTH_VALUES + 1];
} form_list;

static inline int varies_smoothly(const form_plan *plan, const input_state *input)
{
    return !input->is_flag && plan->places >= SMOOTH_FORMS;
}

static inline void add_form(form_list *forms, int index, double value)
{
    forms->index[forms->count] = index;
    forms->value[forms->count++] = value;
}

/* How far a value lies beyond a hinge, seen from the usual one. */
static inline double beyond(double hinge, double value)
{
    const double distance = (value - hinge) * copysign(1, hinge);
    return 0.5 * (distance + fabs(distance));
}

/* The value is shared between the two knots around its place. */
static inline void add_by_place(const input_course *course, int which, double value,
                                form_list *forms)
{
    const double position = (double)course->place * course->knots_a_place;
    const int before = (int)position, after = before + 1 < course->knots ? before + 1 : 0;
    const int first = course->plan->first[BY_PLACE] + which * course->knots;
    const double along = position - before;
    add_form(forms, first + before, (1 - along) * value);
    add_form(forms, first + after, along * value);
}

/* An average that fades for ever would end among the slow subnormal numbers. */
static inline double moved(double average, double rate, double value)
{
    const double next = average + rate * (value - average);
    return fabs(next) < 1e-30 ? 0 : next;
}

/* Stores the forms of the next value. A hole in a flag takes its usual value, and any other the
 * last one. */
static inline void take_input(input_course *restrict course, double x, int weekday,
                              form_list *restrict forms)
{
    const form_plan *plan = course->plan;
    const input_state *input = course->input;
    input_memory *memory = &course->memory;
    const double filled = input->is_flag ? 0 : memory->last;
    const double value =
        isnan(x) ? filled : (clamp(x, input->low, input->high) - input->usual) * course->per_spread;
    double *bends = forms->plain + BENDS, *slow_bends = bends + HINGES;
    forms->plain[STRAIGHT] = value;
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

static inline double weigh_forms(const form_list *forms, const double *weights)
{
    double sum = 0;
    for (int k = 0; k < forms->count; k++) sum += forms->value[k] * weights[forms->index[k]];
    return sum + quick_dot(forms->plain, weights, PLAIN_FORMS);
}

/* Of the line through the effects of two lasting values around the usual one, over all places. */
double hwc_slope_of(const form_plan *plan, const input_state *input, const double *weights);

#endif
