/* The third stage: what regressors, holidays and the calendar do to a series.
 *
 * Their effects are estimated twice, as something added and as a factor. The year comes last, on
 * what they leave of each candidate's scale; year.h has it. */
#ifndef HWC_EFFECTS_H
#define HWC_EFFECTS_H

#include "effects/dates.h"
#include "effects/forms.h"

enum { ADDED, MULTIPLIED, LINKS };

/* The second is the logarithm of a factor on the series plus a shift. */
typedef struct {
    double by[LINKS];
} effect;

#define LARGEST_LOGARITHM 20

static inline double factor_of(effect found)
{
    return exp(clamp(found.by[MULTIPLIED], -LARGEST_LOGARITHM, LARGEST_LOGARITHM));
}

/* The same for many, to within rounding. */
void hwc_find_factors(const effect *found, int64_t count, double *factors);

#define EFFECTS_STATE(ONE, MANY)                                                                   \
    ONE(first_tick) /* of the window on the calendar */                                            \
    ONE(factor_shift)                                                                              \
    ONE(multiplies)             /* 1 if factors describe the series better */                      \
    ONE(usual_mean)             /* of the recent points, less what is added */                     \
    MANY(link_estimates, LINKS) /* degrees of freedom among those points */

typedef struct {
    MEMBERS_OF(EFFECTS_STATE)
} effects_state;

/* A point with its effects is the one without them times the factor, plus the offset. */
typedef struct {
    double factor, offset;
} adjustment;

/* In the units of the series, by the link that describes it better. */
static inline adjustment adjustment_of(const effects_state *state, effect found)
{
    if (!state->multiplies) return (adjustment){1, found.by[ADDED]};
    const double factor = factor_of(found);
    return (adjustment){factor, state->factor_shift * (factor - 1)};
}

/* Takes the effects out of `count` points in that way. */
void hwc_remove_effects(const effects_state *state, const effect *found, int64_t count, double *y);

/* What is the same for all series of a blend. Holidays count as one more input, a flag. */
typedef struct {
    const hwc_calendar *calendar;
    int seasons;
    const int64_t *period;
    int regressors, inputs;
    form_plan forms;
    int occasions; /* the most that are kept */
    int64_t width; /* of a series' state; 0 if there can be no effect */
} effects_plan;

effects_plan hwc_plan_effects(const hwc_blend *blend);

/* Stores the fields of a series' state, and returns how many. */
int hwc_effects_fields(const effects_plan *plan, hwc_field *fields);

/* Each list ends at the first occasion without an effect. */
typedef struct {
    double *occasions, *sizes;
} occasion_list;

/* Pointers into the row of a series. */
typedef struct {
    const effects_plan *plan;
    effects_state *state;
    input_state *inputs;
    double *weights[LINKS]; /* inputs by forms */
    occasion_list special[LINKS];
    series_dates dates;
} series_effects;

series_effects hwc_effects_in(const effects_plan *plan, const double *state);

/* Positions from `first` on, and their rows of regressors. */
typedef struct {
    int64_t first, count;
    const double *regressors;
} stretch;

/* Where the regressors' averages come from, and whether the series then goes on from their end. */
enum { AFRESH = 0, RESUMING = 1, MOVING_ON = 2 };

/* Adds the effects of the inputs to `found`. */
void hwc_add_input_effects(const series_effects *effects, stretch times, int how, effect *found);

/* Stores those and the effects of occasions, and returns `found`; or NULL if there is none. */
const effect *hwc_find_effects(const series_effects *effects, stretch times, int how,
                               effect *found);

/* Input `j` over consecutive positions. */
typedef struct {
    const series_effects *effects;
    stretch times;
    int j;
    int64_t next_day;
    int weekday, is_holiday;
} input_reader;

/* Its value at the `i`th of them, which have to be read in order. */
static inline double read_input(input_reader *r, int64_t i)
{
    const effects_plan *plan = r->effects->plan;
    const int64_t t = r->times.first + i;
    const int is_regressor = r->j < plan->regressors;
    if ((plan->forms.weekdays || !is_regressor) && (!i || t == r->next_day)) {
        const int64_t day = hwc_day_of(r->effects->dates, t);
        r->next_day = hwc_next_day(r->effects->dates, t);
        r->weekday = weekday_of(day);
        r->is_holiday = !is_regressor && hwc_has_holiday(plan->calendar, day);
    }
    return is_regressor ? r->times.regressors[i * plan->regressors + r->j] : r->is_holiday;
}

static inline int has_effects(const series_effects *effects)
{
    if (!effects->state) return 0;
    return effects->state->link_estimates[ADDED] || effects->state->link_estimates[MULTIPLIED];
}

#endif
