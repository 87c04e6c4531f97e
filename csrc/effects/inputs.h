/* A regressor as it comes, and the forms in which it may act. Every form is zero while the
 * regressor stays at its usual value. */
#ifndef HWC_INPUTS_H
#define HWC_INPUTS_H

#include "base/state.h"

enum { HINGES = 5 };

/* In spreads from the usual value, as the hinges are. */
#define INPUT_MEMORY(ONE, MANY) ONE(last) ONE(quick_average) ONE(slow_average)

typedef struct {
    MEMBERS_OF(INPUT_MEMORY)
} input_memory;

#define INPUT_STATE(ONE, MANY)                                                                     \
    ONE(is_used)                                                                                   \
    ONE(is_flag) /* it had two values */                                                           \
    ONE(holes)   /* among the points that it was estimated on */                                   \
    ONE(low)     /* beyond these limits its effect stays as it is there */                         \
    ONE(high)                                                                                      \
    ONE(usual)  /* its median */                                                                   \
    ONE(spread) /* its standard deviation, or 0 if it can tell nothing */                          \
    ONE(slope)  /* of a line through what it adds; only for reports */                             \
    MANY(hinge, HINGES)

typedef struct {
    MEMBERS_OF(INPUT_STATE)
    input_memory memory;
} input_state;

/* From the `count` values that are known, which it shuffles. */
void hwc_describe_input(double *values, int64_t count, input_state *input);

/* The kinds of form, in the order of their weights. */
enum { SLOPE, QUICK_AVERAGE, SLOW_AVERAGE, BENDS, SLOW_BENDS, BY_PLACE, BY_WEEKDAY, FORM_KINDS };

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
enum { MOST_FORMS = 3 + 2 * HINGES + MOST_PLACES + 7 };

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

/* At one time. Of those by place and by weekday, only a few are not zero. */
typedef struct {
    double plain[3 + 2 * HINGES]; /* the plan's forms before those by place */
    int count, index[2 * SMOOTH_VALUES + 1];
    double value[2 * SMOOTH_VALUES + 1];
} form_list;

/* Stores the forms of the next value. A hole in a flag takes its usual value, and any other the
 * last one. */
void hwc_take_input(input_course *course, double x, int weekday, form_list *forms);

static inline double weigh_forms(const form_plan *plan, const form_list *forms,
                                 const double *weights)
{
    double sum = quick_dot(forms->plain, weights, plan->first[BY_PLACE]);
    for (int k = 0; k < forms->count; k++) sum += forms->value[k] * weights[forms->index[k]];
    return sum;
}

/* Of the line through the effects of two lasting values around the usual one, over all places. */
double hwc_slope_of(const form_plan *plan, const input_state *input, const double *weights);

#endif
