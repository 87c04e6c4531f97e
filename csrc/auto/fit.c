/* Takes series through the stages: window, reading, effects, candidates and blend. */
#include "blend/weights.h"
#include "candidates/odds.h"
#include "candidates/view.h"
#include "series/survey.h"

/* A series on its way. Positions count from the origin of its window. */
typedef struct {
    double *row;
    const double *y, *regressors;
    int64_t length;
    double *points;       /* as the reading hands them on */
    int64_t start, count; /* the end of them that candidates see */
    int64_t offset;       /* of that end in each candidate's views */
} passage;

/* The series of one call. A family fits them together, so that they share SIMD lanes. */
typedef struct {
    row_plan plan;
    means with;
    passage *all;
    int64_t count;
    double *points, *scratch;
    double *views, *regressors;
    int64_t view_size; /* of all series, for one candidate */
    /* Those that the candidate at hand takes. */
    int64_t *start, *length, *rows;
    double **records, **statuses;
} pipeline;

static double *view_of(const pipeline *p, const passage *s, int index)
{
    return p->views + index * p->view_size + s->offset;
}

/* What no model can take is refused wherever it stands, before the window too. */
static void take_window(const pipeline *p, passage *s)
{
    const hwc_blend *blend = p->plan.blend;
    survey found;
    fill(s->row, 0, p->plan.width);
    if (!hwc_survey(s->y, s->regressors, blend->regressors, s->length, &found, s->row) &&
        !found.observed)
        FAIL(s->row, s->length ? HWC_ALL_MISSING : HWC_EMPTY, .count = s->length);
    if (!is_ok(s->row)) {
        s->length = 0;
        return;
    }
    const int64_t origin = is_alone(blend) ? 0 : hwc_window_start(s->y, s->length, blend->window);
    s->y += origin;
    s->regressors = regressors_at(blend->regressors, s->regressors, origin);
    s->length -= origin;
    window_state *window = &series_of(s->row)->window;
    window->origin = (double)origin;
    hwc_extend_window(window, s->y, s->length);
    window->fitted_length = window->length;
}

static int read_window(const pipeline *p, passage *s)
{
    const hwc_blend *blend = p->plan.blend;
    series_state *series = series_of(s->row);
    const series_reading reading = hwc_reading_of(blend, series);
    const int64_t recent = hwc_window_start(s->y, s->length, blend->candidate_window);
    const int outcome = hwc_read(&reading, s->y, s->regressors, s->length, recent, s->points);
    if (outcome != HWC_DONE) return outcome;
    if (!is_alone(blend)) {
        s->start = hwc_window_start(s->points, s->length, blend->candidate_window);
        while (s->start < s->length && isnan(s->points[s->start])) s->start++;
        series->window.start = (double)s->start;
        for (int64_t t = s->start; t < s->length; t++)
            series->window.points_used += !isnan(s->points[t]);
    }
    s->count = s->length - s->start;
    return HWC_DONE;
}

/* Candidates on the same scale have the same effects, and so the same view. Returns whether an
 * earlier one had them. */
static int borrow_view(const pipeline *p, const passage *s, const candidate *c, int index)
{
    for (int earlier = 0; earlier < index; earlier++) {
        const candidate other = candidate_of(&p->plan, s->row, earlier);
        if (!is_usable(&other) || other.own->scale != c->own->scale ||
            other.own->year != c->own->year || other.effects.columns != c->effects.columns)
            continue;
        double *effects = (double *)c->effects.of_regressors;
        copy(effects, (const double *)other.effects.of_regressors, c->record - effects);
        c->state->effect_estimates = other.state->effect_estimates;
        copy(view_of(p, s, index), view_of(p, s, earlier), s->count);
        return 1;
    }
    return 0;
}

static int estimate_effects(const pipeline *p, const passage *s, const candidate *c)
{
    const int64_t launch = (int64_t)c->series->reading.launch;
    const candidate first = candidate_of(&p->plan, s->row, 0);
    const effects_problem problem = {.z = p->scratch,
                                     .regressors =
                                         regressors_at(c->blend->regressors, s->regressors, launch),
                                     .left_out = hwc_left_out(&first),
                                     .first = launch,
                                     .length = s->length - launch,
                                     .period = longest_season(c->own),
                                     .recent = s->count};
    copy(problem.z, s->points + launch, problem.length);
    hwc_level_out(c, launch, problem.length, problem.z);
    return hwc_estimate_effects(&c->effects, &problem, &c->state->effect_estimates, p->with.cancel);
}

static int make_view(const pipeline *p, const passage *s, const candidate *c, int index)
{
    if (borrow_view(p, s, c, index)) return HWC_DONE;
    const int outcome =
        c->effects.columns || c->effects.year ? estimate_effects(p, s, c) : HWC_DONE;
    double *view = view_of(p, s, index);
    const double *regressors = regressors_at(c->blend->regressors, s->regressors, s->start);
    copy(view, s->points + s->start, s->count);
    hwc_level_out(c, s->start, s->count, view);
    hwc_remove_effects(c, s->start, regressors, s->count, view);
    return outcome;
}

static int fit_candidate(const pipeline *p, int index)
{
    const hwc_candidate *own = &p->plan.blend->candidates[index];
    int64_t count = 0;
    for (const passage *s = p->all; s < p->all + p->count; s++) {
        const candidate c = candidate_of(&p->plan, s->row, index);
        int suits =
            is_ok(s->row) && (!index || hwc_suits_candidate(&c, s->points + s->start, s->count));
        const int outcome = suits ? make_view(p, s, &c, index) : HWC_DONE;
        if (outcome != HWC_DONE) return outcome;
        /* Without any effect it would be another candidate over again. */
        if (own->needs_effects && !c.state->effect_estimates) suits = 0;
        if (!suits) {
            FAIL(c.state->fault, HWC_UNSUITED);
            continue;
        }
        p->start[count] = s->offset;
        p->length[count] = s->count;
        p->rows[count] = count;
        p->statuses[count] = c.state->fault;
        p->records[count] = c.record;
        count++;
    }
    const double *views = p->views + index * p->view_size;
    const hwc_series taken = {views, p->regressors, p->start, p->length, p->rows, count};
    return count ? family_of(own)->fit(own, &taken, p->records, p->statuses, &p->with) : HWC_DONE;
}

/* A series stands or falls with its first candidate, whose fit also tells what suits it. */
static int fit_candidates(const pipeline *p)
{
    int outcome = fit_candidate(p, 0);
    for (const passage *s = p->all; s < p->all + p->count && outcome == HWC_DONE; s++) {
        const candidate first = candidate_of(&p->plan, s->row, 0);
        if (is_ok(s->row)) copy(s->row, first.state->fault, FAULT_FIELDS);
        if (is_ok(s->row) && !is_alone(p->plan.blend))
            hwc_measure_traits(&first, s->points + s->start, s->count);
    }
    for (int index = 1; index < p->plan.blend->count && outcome == HWC_DONE; index++)
        outcome = fit_candidate(p, index);
    return outcome;
}

static int blend_candidates(const pipeline *p, const passage *s)
{
    const hwc_blend *blend = p->plan.blend;
    if (is_alone(blend)) {
        const candidate only = candidate_of(&p->plan, s->row, 0);
        only.state->weight = 1;
        copy(only.state->shape, hwc_knot_z, KNOTS);
        return HWC_DONE;
    }
    track_record past = {.points = s->points + s->start,
                         .regressors = regressors_at(blend->regressors, s->regressors, s->start),
                         .length = s->count};
    for (int index = 0; index < blend->count; index++) past.views[index] = view_of(p, s, index);
    const int outcome = hwc_judge_candidates(&p->plan, s->row, &past);
    for (int index = 0; index < blend->count; index++) {
        const candidate c = candidate_of(&p->plan, s->row, index);
        const double start = (double)s->start, launch = c.series->reading.launch;
        if (family_of(c.own)->settle) family_of(c.own)->settle(c.own, c.record, start, launch);
    }
    return outcome;
}

static int take_and_read_windows(pipeline *p, const hwc_series *series, double *table)
{
    int64_t total = 0, longest = 0;
    for (int64_t i = 0; i < p->count; i++) {
        const int64_t index = series->rows[i], first = series->start[index];
        passage *s = &p->all[i];
        s->row = table + index * p->plan.width;
        s->y = series->values + first;
        s->regressors = regressors_at(p->plan.blend->regressors, series->regressors, first);
        s->length = series->length[index];
        take_window(p, s);
        total += s->length;
        longest = larger(longest, s->length);
    }
    p->points = allocate(total + (is_alone(p->plan.blend) ? 0 : longest));
    if (!p->points) return HWC_NO_MEMORY;
    double *next = p->points;
    for (passage *s = p->all; s < p->all + p->count; s++) {
        s->points = next;
        next += s->length;
        const int outcome = is_ok(s->row) ? read_window(p, s) : HWC_DONE;
        if (outcome != HWC_DONE) return outcome;
        if (is_cancelled(p->with.cancel)) return HWC_CANCELLED;
        s->offset = p->view_size;
        p->view_size += s->count;
    }
    p->scratch = next;
    return HWC_DONE;
}

static int make_room_for_views(pipeline *p)
{
    const hwc_blend *blend = p->plan.blend;
    const int columns = blend->regressors;
    p->views = allocate(p->view_size * (blend->count + columns));
    p->start = calloc(3 * (size_t)p->count + 1, sizeof *p->start);
    p->records = calloc(2 * (size_t)p->count + 1, sizeof *p->records);
    if (!p->views || !p->start || !p->records) return HWC_NO_MEMORY;
    p->regressors = p->views + p->view_size * blend->count;
    p->length = p->start + p->count;
    p->rows = p->length + p->count;
    p->statuses = p->records + p->count;
    for (const passage *s = p->all; s < p->all + p->count && columns; s++)
        copy(p->regressors + s->offset * columns, s->regressors + s->start * columns,
             s->count * columns);
    return HWC_DONE;
}

int hwc_blend_fit(const hwc_blend *blend, const hwc_series *series, double *table, int backend,
                  hwc_effort *effort, hwc_cancel cancel)
{
    pipeline p = {.plan = hwc_plan_row(blend),
                  .with = {backend, effort, cancel},
                  .all = calloc((size_t)series->count + 1, sizeof(passage)),
                  .count = series->count};
    int outcome = p.all ? take_and_read_windows(&p, series, table) : HWC_NO_MEMORY;
    if (outcome == HWC_DONE) outcome = make_room_for_views(&p);
    if (outcome == HWC_DONE) outcome = fit_candidates(&p);
    for (int64_t i = 0; i < p.count && outcome == HWC_DONE; i++)
        if (is_ok(p.all[i].row)) outcome = blend_candidates(&p, &p.all[i]);
    free(p.all);
    free(p.points);
    free(p.views);
    free(p.start);
    free(p.records);
    return outcome;
}

void hwc_find_windows(const hwc_series *series, int64_t count, int64_t window, int64_t *origins,
                      int64_t *launches)
{
    for (int64_t index = 0; index < count; index++) {
        const int64_t length = series->length[index];
        const double *y = series->values + series->start[index];
        const int64_t origin = hwc_window_start(y, length, window);
        origins[index] = origin;
        launches[index] = hwc_find_launch(y + origin, length - origin);
    }
}
