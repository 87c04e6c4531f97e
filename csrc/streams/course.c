#include "streams/course.h"
#include "auto/forecast.h"
#include "auto/update.h"
#include "candidates/view.h"
#include "combining/combine.h"
#include "combining/pool.h"

void hwc_plan_course(course *c, const hwc_pool *pool, const hwc_blend *blend)
{
    *c = (course){.pool = pool, .blend = blend};
    c->width = pool ? hwc_row_size(pool) : hwc_plan_row(blend).width;
    c->regressors = pool ? pool->models->regressors : blend->regressors;
}

static int64_t memo_bytes(const hwc_candidate *own)
{
    return family_of(own)->memo ? family_of(own)->memo->bytes(own) : 0;
}

int64_t hwc_course_size(const course *c)
{
    if (c->pool) return c->width;
    int64_t size = c->width + doubles_in(sizeof(blend_work));
    for (int index = 0; index < c->blend->count; index++)
        size += doubles_in(memo_bytes(&c->blend->candidates[index]));
    return size;
}

static void open_work(course *c, double *memory)
{
    blend_work *work = (blend_work *)memory;
    c->work = work;
    *work = (blend_work){.plan = hwc_plan_row(c->blend)};
    memory += doubles_in(sizeof *work);
    for (int index = 0; index < c->blend->count; index++) {
        const candidate one = candidate_of(&work->plan, c->row, index);
        if (!family_of(one.own)->memo || !is_usable(&one)) continue;
        work->memos[index] = memory;
        memory += doubles_in(memo_bytes(one.own));
        family_of(one.own)->memo->open(one.own, one.record, work->memos[index]);
    }
}

void hwc_open_course(course *c, const double *row, double *memory)
{
    c->row = memory;
    copy(c->row, row, c->width);
    if (!c->pool) open_work(c, memory + c->width);
    else if (!c->pool->automatic && !c->pool->models->boxcox && !c->regressors)
        hwc_start_plain_filter(&c->simple, c->pool->models, c->row);
}

void hwc_copy_row(const course *c, double *row)
{
    copy(row, c->row, c->width);
    for (int index = 0; c->work && index < c->blend->count; index++) {
        const void *memo = c->work->memos[index];
        const candidate one = candidate_of(&c->work->plan, c->row, index);
        const memo_kind *kind = family_of(one.own)->memo;
        double *copied = row + c->work->plan.record_at[index];
        if (memo && kind->complete) kind->complete(one.own, one.record, memo, copied);
    }
}

static void widen(period_range *range, int seasons, const int64_t *period)
{
    for (int k = 0; k < seasons; k++) {
        range->shortest = range->longest > 1 ? smaller(range->shortest, period[k]) : period[k];
        range->longest = larger(range->longest, period[k]);
    }
}

period_range hwc_periods_of(const course *c)
{
    period_range range = {1, 1};
    for (int i = 0; c->pool && i < c->pool->count; i++)
        widen(&range, c->pool->models[i].seasons, c->pool->models[i].period);
    if (c->pool) return range;
    const hwc_candidate *first = c->blend->candidates;
    widen(&range, first->seasons, first->period);
    return range;
}

static forecast_task forecast_task_of(const course *c, const double *regressors)
{
    return (forecast_task){c->pool->models, c->row, regressors, .horizon = 1};
}

/* With the request's bounds, if it has a level. */
static double combine(const course *c, hwc_request request, hwc_bounds *found)
{
    double mean, scratch[HWC_COMBINE_SCRATCH];
    const destination out = {&mean, &found->lower, &found->upper, 1};
    *found = (hwc_bounds){NAN, NAN};
    request.horizon = 1;
    request.floors = 1;
    const forecast_task ahead = forecast_task_of(c, request.regressors);
    return hwc_combine(c->pool, ahead, &request, &out, scratch) ? mean : NAN;
}

double hwc_look_ahead(const course *c, const double *regressors)
{
    blend_work *work = c->work;
    if (work) return hwc_blend_next(&work->plan, c->row, regressors, work->memos, work->table);
    if (!c->pool->automatic) return hwc_forecast_next(c->pool->models, c->row, regressors);
    hwc_bounds unused;
    return combine(c, (hwc_request){.regressors = regressors}, &unused);
}

hwc_bounds hwc_bounds_ahead(const course *c, const hwc_request *request)
{
    if (c->work) {
        if (c->regressors) hwc_look_ahead(c, request->regressors);
        return hwc_blend_bounds(&c->work->plan, c->row, c->work->table, *request->tail,
                                *request->z);
    }
    hwc_bounds found;
    const forecast_task ahead = forecast_task_of(c, request->regressors);
    if (c->pool->automatic) combine(c, *request, &found);
    else found = hwc_bounds_of_next(&ahead, request);
    return found;
}

/* A blend stands or falls with its first candidate. */
int hwc_course_refusal(const course *c, double y, const double *regressors, double *fault)
{
    if (c->pool) return hwc_refusal(c->pool, c->row, y, regressors, fault);
    const row_plan *plan = &c->work->plan;
    const candidate first = candidate_of(plan, c->row, 0);
    survey found;
    const int status = survey_for(c->blend, &y, regressors, 1, &found, fault);
    if (status || !family_of(first.own)->refusal) return status;
    double z;
    effect effects;
    const stretch next = {next_position(&first.series->window), 1, regressors};
    hwc_view(&first, hwc_setting_of(plan, c->row, next, RESUMING, effects.by), &y, &z);
    return family_of(first.own)->refusal(first.own, first.record, z, regressors, fault);
}

void hwc_move_on(course *c, double y, const double *regressors)
{
    const int64_t zero = 0, one = 1;
    double z[UPDATE_SCRATCH];
    if (c->simple.model) filter_point(&c->simple, y, NULL, c->row);
    else if (c->pool)
        hwc_update(c->pool, &(hwc_series){&y, regressors, &zero, &one, &zero, 1}, c->row);
    else hwc_update_row(&c->work->plan, c->row, &y, regressors, 1, z, c->work->memos);
}

/* The doubt follows from the echoes of an error of 1. A family without a recursion has none. */
static int add_doubt(const hwc_candidate *own, const double *record, double weight, int count,
                     double *added)
{
    const int64_t furthest = (int64_t)1 << (count - 1);
    if (!family_of(own)->respond || !(weight > 0)) return HWC_DONE;
    double *echoes = calloc((size_t)furthest + 1, sizeof *echoes), sum = 0;
    if (!echoes) return HWC_NO_MEMORY;
    echoes[0] = 1;
    const int outcome = family_of(own)->respond(own, record, 1, furthest + 1, echoes);
    for (int64_t lead = 1, k = 0; lead <= furthest; lead++) {
        sum += echoes[lead] * echoes[lead];
        if (lead == (int64_t)1 << k) added[k++] += weight * lesser(sum, HWC_MAX_MAGNITUDE);
    }
    free(echoes);
    return outcome;
}

int hwc_measure_doubt(const course *c, int count, double *added)
{
    fill(added, 0, count);
    const hwc_candidate smoothers = {.family = HWC_SMOOTHERS, .pool = c->pool};
    if (c->pool) return add_doubt(&smoothers, c->row, 1, count, added);
    int outcome = HWC_DONE;
    for (int index = 0; index < c->blend->count && outcome == HWC_DONE; index++) {
        const candidate one = candidate_of(&c->work->plan, c->row, index);
        outcome = add_doubt(one.own, one.record, one.state->weight, count, added);
    }
    return outcome;
}
