/* Takes series through the stages: window, reading, effects, candidates and blend. */
#include "auto/update.h"
#include "auto/views.h"
#include "blend/weights.h"

/* The series of one call. A family fits them together, so that they share SIMD lanes. */
typedef struct {
    row_plan plan;
    means with;
    series_task *all;
    int64_t count;
    double *points, *scratch;
    double *views;     /* for each candidate those of all series, and then their effects */
    int64_t view_size; /* of all series, for one candidate */
    /* Those that the candidate at hand takes. */
    int64_t *start, *length, *rows;
    double **records, **statuses;
} pipeline;

/* What no model can take is refused wherever it stands, before the window too. */
static void take_window(const pipeline *p, series_task *s)
{
    const hwc_blend *blend = p->plan.blend;
    survey found;
    fill(s->row, 0, p->plan.width);
    if (!survey_for(blend, s->y, s->regressors, s->length, &found, s->row) && !found.observed)
        FAIL(s->row, s->length ? HWC_ALL_MISSING : HWC_EMPTY, .count = s->length);
    if (!is_ok(s->row)) {
        s->length = 0;
        return;
    }
    s->last_gap = s->length - without_last_gap(s->y, s->length);
    s->length -= s->last_gap;
    const int64_t origin = is_alone(blend) ? 0 : hwc_window_start(s->y, s->length, blend->window);
    s->y += origin;
    s->regressors = regressors_at(blend->regressors, s->regressors, origin);
    s->length -= origin;
    s->tick += origin * blend->calendar.days_a_step;
    window_state *window = &series_of(s->row)->window;
    window->origin = (double)origin;
    hwc_extend_window(window, s->y, s->length);
    window->fitted_length = window->length;
}

static int read_window(const pipeline *p, series_task *s)
{
    const hwc_blend *blend = p->plan.blend;
    series_state *series = series_of(s->row);
    const series_reading reading = reading_of(blend, series);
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

static int fit_candidate(const pipeline *p, int index)
{
    const hwc_candidate *own = &p->plan.blend->candidates[index];
    int64_t count = 0;
    for (const series_task *s = p->all; s < p->all + p->count; s++) {
        const candidate c = candidate_of(&p->plan, s->row, index);
        if (!is_ok(s->row)) FAIL(c.state->fault, HWC_UNSUITED);
        if (!is_usable(&c)) continue;
        p->start[count] = s->views[0] - p->views;
        p->length[count] = s->count;
        p->rows[count] = count;
        p->statuses[count] = c.state->fault;
        p->records[count] = c.record;
        count++;
    }
    const double *views = p->views + index * p->view_size;
    const hwc_series taken = {views, NULL, p->start, p->length, p->rows, count};
    return count ? family_of(own)->fit(own, &taken, p->records, p->statuses, &p->with) : HWC_DONE;
}

/* A series stands or falls with its first candidate. */
static int fit_candidates(const pipeline *p)
{
    int outcome = fit_candidate(p, 0);
    for (const series_task *s = p->all; s < p->all + p->count && outcome == HWC_DONE; s++) {
        const candidate first = candidate_of(&p->plan, s->row, 0);
        if (is_ok(s->row)) copy(s->row, first.state->fault, FAULT_FIELDS);
    }
    for (int index = 1; index < p->plan.blend->count && outcome == HWC_DONE; index++)
        outcome = fit_candidate(p, index);
    return outcome;
}

static int blend_candidates(const pipeline *p, const series_task *s)
{
    const hwc_blend *blend = p->plan.blend;
    if (is_alone(blend)) {
        const candidate only = candidate_of(&p->plan, s->row, 0);
        only.state->weight = 1;
        copy(only.state->shape, hwc_knot_z, KNOTS);
        return HWC_DONE;
    }
    const track_record past = {s->points + s->start, s->views, recent_setting(&p->plan, s)};
    const int outcome = hwc_judge_candidates(&p->plan, s->row, &past);
    for (int index = 0; index < blend->count; index++) {
        const candidate c = candidate_of(&p->plan, s->row, index);
        const double start = (double)s->start, launch = c.series->reading.launch;
        if (family_of(c.own)->settle) family_of(c.own)->settle(c.own, c.record, start, launch);
    }
    return outcome;
}

/* A gap at the end tells nothing, so the stages leave it out, and the fit goes through it after. */
static int pass_last_gap(const pipeline *p, const series_task *s)
{
    if (!s->last_gap) return HWC_DONE;
    double *scratch = allocate(UPDATE_SCRATCH * s->last_gap);
    if (!scratch) return HWC_NO_MEMORY;
    const double *x = regressors_at(p->plan.blend->regressors, s->regressors, s->length);
    const int outcome =
        hwc_update_row(&p->plan, s->row, s->y + s->length, x, s->last_gap, scratch, NULL);
    window_state *window = &series_of(s->row)->window;
    window->fitted_length = window->length;
    free(scratch);
    return outcome;
}

static int take_and_read_windows(pipeline *p, const hwc_series *series, const int64_t *ticks,
                                 double *table)
{
    int64_t total = 0, longest = 0;
    for (int64_t i = 0; i < p->count; i++) {
        const int64_t index = series->rows[i], first = series->start[index];
        series_task *s = &p->all[i];
        s->row = table + index * p->plan.width;
        s->y = series->values + first;
        s->regressors = regressors_at(p->plan.blend->regressors, series->regressors, first);
        s->length = series->length[index];
        s->tick = ticks ? ticks[index] : 0;
        take_window(p, s);
        total += s->length;
        longest = larger(longest, s->length);
    }
    p->points = allocate(total + (is_alone(p->plan.blend) ? 0 : VIEWS_SCRATCH * longest));
    if (!p->points) return HWC_NO_MEMORY;
    double *next = p->points;
    for (series_task *s = p->all; s < p->all + p->count; s++) {
        s->points = next;
        next += s->length;
        const int outcome = is_ok(s->row) ? read_window(p, s) : HWC_DONE;
        if (outcome != HWC_DONE) return outcome;
        if (is_cancelled(p->with.cancel)) return HWC_CANCELLED;
        p->view_size += s->count;
    }
    p->scratch = next;
    return HWC_DONE;
}

static int prepare_views(pipeline *p)
{
    const int candidates = p->plan.blend->count;
    p->views = allocate(p->view_size * (candidates + LINKS));
    p->start = calloc(3 * (size_t)p->count + 1, sizeof *p->start);
    p->records = calloc(2 * (size_t)p->count + 1, sizeof *p->records);
    if (!p->views || !p->start || !p->records) return HWC_NO_MEMORY;
    p->length = p->start + p->count;
    p->rows = p->length + p->count;
    p->statuses = p->records + p->count;
    int outcome = HWC_DONE;
    int64_t offset = 0;
    shared_work common = {.scratch = p->scratch, .cancel = p->with.cancel};
    for (series_task *s = p->all; s < p->all + p->count && outcome == HWC_DONE; s++) {
        for (int index = 0; index < candidates; index++)
            s->views[index] = p->views + index * p->view_size + offset;
        s->effects = (effect *)(p->views + candidates * p->view_size) + offset;
        offset += s->count;
        if (is_ok(s->row)) outcome = hwc_prepare_views(&p->plan, s, &common);
        if (is_cancelled(p->with.cancel)) outcome = HWC_CANCELLED;
    }
    hwc_close_day_index(&common.by_day);
    hwc_close_year_columns(&common.year);
    return outcome;
}

int hwc_blend_fit(const hwc_blend *blend, const hwc_series *series, const int64_t *ticks,
                  double *table, int backend, hwc_effort *effort, hwc_cancel cancel)
{
    pipeline p = {.plan = hwc_plan_row(blend),
                  .with = {backend, effort, cancel},
                  .all = calloc((size_t)series->count + 1, sizeof(series_task)),
                  .count = series->count};
    int outcome = p.all ? take_and_read_windows(&p, series, ticks, table) : HWC_NO_MEMORY;
    if (outcome == HWC_DONE) outcome = prepare_views(&p);
    if (outcome == HWC_DONE) outcome = fit_candidates(&p);
    for (int64_t i = 0; i < p.count && outcome == HWC_DONE; i++) {
        if (!is_ok(p.all[i].row)) continue;
        outcome = blend_candidates(&p, &p.all[i]);
        if (outcome == HWC_DONE) outcome = pass_last_gap(&p, &p.all[i]);
    }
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
        const double *y = series->values + series->start[index];
        const int64_t length = without_last_gap(y, series->length[index]);
        const int64_t origin = hwc_window_start(y, length, window);
        origins[index] = origin;
        launches[index] = hwc_find_launch(y + origin, length - origin);
    }
}
