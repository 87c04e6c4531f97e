#include "auto/views.h"
#include "candidates/odds.h"
#include "effects/estimate.h"

/* Its three arrays go into `scratch`. */
static effects_problem pose_problem(const row_plan *plan, const series_task *s, double shift,
                                    double *scratch)
{
    const series_state *series = series_of(s->row);
    const series_reading reading = reading_of(plan->blend, series);
    const int64_t first = (int64_t)series->reading.launch, count = s->length - first;
    double *plain = scratch, *logs = plain + count, *is_outlier = logs + count;
    copy(plain, s->points + first, count);
    hwc_restore_outliers(&reading, s->y, s->regressors, first, count, plain, is_outlier);
    if (shift) {
        for (int64_t i = 0; i < count; i++) logs[i] = at_least(plain[i], 0) + shift;
        hwc_kernels()->logarithms(logs, count);
        hwc_add_steps(&reading, shift, 1, first, count, logs);
    }
    hwc_add_steps(&reading, NAN, 1, first, count, plain);
    return (effects_problem){
        .times = {first, count, regressors_at(reading.regressors, s->regressors, first)},
        .links = shift ? LINKS : 1,
        .points = {plain, logs},
        .is_outlier = is_outlier,
        .recent = s->count,
        .sales = exp(-series->traits.sparse)};
}

/* Outliers that turn out to be effects go back to the candidates. It overwrites their marks. */
static void hand_on_again(const row_plan *plan, const series_task *s, const effects_problem *p,
                          const effect *found)
{
    const series_reading reading = reading_of(plan->blend, series_of(s->row));
    double *added = p->is_outlier;
    for (int64_t i = 0; i < p->times.count; i++) added[i] = found[i].by[ADDED];
    if (hwc_withdraw_explained(&reading, p->times.first, p->points[ADDED], added, p->times.count))
        hwc_hand_on(&reading, s->y, s->regressors, s->length, s->points);
}

/* On what the other effects leave of the problem's points, which it overwrites. */
static int estimate_year(const series_task *s, const effects_problem *p, const candidate *c,
                         const effect *found, year_columns *known, year_estimate *year)
{
    const int64_t count = p->times.count;
    if (found) hwc_remove_effects(c->effects, found, count, p->points[ADDED]);
    for (int64_t i = 0; i < count && found && p->links == LINKS; i++)
        p->points[MULTIPLIED][i] -= found[i].by[MULTIPLIED];
    for (int64_t i = 0; i < count; i++)
        if (isnan(s->points[p->times.first + i]))
            for (int link = 0; link < p->links; link++) p->points[link][i] = NAN;
    const targets on = {{p->points[ADDED], p->points[MULTIPLIED]}, p->links, count, NULL};
    const year_problem problem = {c->own->year,           on,        p->times.first,
                                  longest_season(c->own), p->recent, p->sales};
    return hwc_estimate_year(&problem, known, year, p->cancel);
}

/* The first candidate that has a year, if the history is long enough for it; or -1. */
static int find_yearly(const hwc_blend *blend, int64_t length)
{
    for (int index = 0; index < blend->count; index++) {
        const double year = blend->candidates[index].year;
        if (year && (double)length >= LEAST_YEARS * year) return index;
    }
    return -1;
}

static int estimate_effects(const row_plan *plan, const series_task *s, double shift,
                            year_estimate *year, shared_work *common)
{
    series_effects effects = effects_of(plan, s->row);
    series_state *series = series_of(s->row);
    const int yearly = find_yearly(plan->blend, s->length - (int64_t)series->reading.launch);
    if (!effects.state && yearly < 0) return HWC_DONE;
    effect *found = (effect *)common->scratch;
    effects_problem problem = pose_problem(plan, s, shift, common->scratch + LINKS * s->length);
    problem.by_day = &common->by_day;
    problem.cancel = common->cancel;
    if (effects.state) {
        effects.dates.first_tick = s->tick;
        effects.state->first_tick = (double)s->tick;
        effects.state->factor_shift = shift;
        const int outcome = hwc_estimate_effects(&effects, &problem, found);
        if (outcome != HWC_DONE) return outcome;
    }
    if (has_effects(&effects)) {
        memcpy(s->effects, found + problem.times.count - s->count,
               (size_t)s->count * sizeof *found);
        hand_on_again(plan, s, &problem, found);
        /* Effects, like length, leave something for other candidates to find. */
        series->traits.well_behaved = 0;
    }
    if (yearly < 0) return HWC_DONE;
    const candidate c = candidate_of(plan, s->row, yearly);
    return estimate_year(s, &problem, &c, has_effects(&effects) ? found : NULL, &common->year,
                         year);
}

static void hand_out(const candidate *c, double shift, const year_estimate *year)
{
    const int has_logs = c->own->scale == HWC_LOG, scale = has_logs ? MULTIPLIED : ADDED;
    if (has_logs) c->state->shift = shift;
    if (c->own->year) {
        copy(c->year.weights, year->weights[scale], 2 * HARMONICS);
        c->state->year_estimates = year->estimates[scale];
    }
    c->state->effect_estimates = c->state->year_estimates;
    if (!c->effects) return;
    const int link = c->effects->multiplies && !c->own->keeps_zeros ? MULTIPLIED : scale;
    c->state->effect_estimates += c->effects->link_estimates[link];
}

static void make_view(const row_plan *plan, const series_task *s, const candidate *c, int index,
                      year_columns *known)
{
    for (int earlier = 0; earlier < index; earlier++) {
        const candidate other = candidate_of(plan, s->row, earlier);
        if (is_usable(&other) && other.own->scale == c->own->scale &&
            other.own->year == c->own->year && other.own->keeps_zeros == c->own->keeps_zeros) {
            copy(s->views[index], s->views[earlier], s->count);
            return;
        }
    }
    copy(s->views[index], s->points + s->start, s->count);
    hwc_make_view(c, recent_setting(plan, s), known, s->views[index]);
}

int hwc_prepare_views(const row_plan *plan, const series_task *s, shared_work *common)
{
    const hwc_blend *blend = plan->blend;
    series_state *series = series_of(s->row);
    const double *recent = s->points + s->start;
    year_estimate year = {0};
    double shift = 0;
    if (!is_alone(blend)) {
        hwc_measure_traits(blend, series, recent, s->count);
        if (series->reading.nonnegative) shift = hwc_shift_for(recent, s->count);
        const int outcome = estimate_effects(plan, s, shift, &year, common);
        if (outcome != HWC_DONE) return outcome;
    }
    survey seen;
    hwc_survey(recent, NULL, 0, s->count, &seen, s->row);
    for (int index = 0; index < blend->count; index++) {
        const candidate c = candidate_of(plan, s->row, index);
        hand_out(&c, shift, &year);
        /* Without any effect it would be another candidate over again. */
        const int is_needless = c.own->needs_effects && !c.state->effect_estimates;
        if (index && (is_needless || !hwc_suits_candidate(&c, &seen)))
            FAIL(c.state->fault, HWC_UNSUITED);
        else make_view(plan, s, &c, index, &common->year);
    }
    return HWC_DONE;
}
