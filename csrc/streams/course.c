#include "streams/course.h"
#include "auto/forecast.h"
#include "auto/update.h"
#include "candidates/view.h"
#include "combining/combine.h"
#include "combining/pool.h"

static int open_memos(const course *c)
{
    for (int index = 0; index < c->work->plan.blend->count; index++) {
        const candidate one = candidate_of(&c->work->plan, c->row, index);
        const memo_kind *kind = family_of(one.own)->memo;
        if (!kind || !is_usable(&one)) continue;
        void *memo = c->work->memos[index] = calloc(1, (size_t)kind->bytes(one.own));
        if (!memo) return HWC_NO_MEMORY;
        kind->open(one.own, one.record, memo);
    }
    return HWC_DONE;
}

int hwc_open_course(course *c, const hwc_pool *pool, const hwc_blend *blend, const double *row)
{
    *c = (course){.pool = pool};
    if (pool) {
        c->width = hwc_row_size(pool);
        c->regressors = pool->models->regressors;
    } else {
        c->work = calloc(1, sizeof *c->work);
        if (!c->work) return HWC_NO_MEMORY;
        c->work->plan = hwc_plan_row(blend);
        c->width = c->work->plan.width;
        c->regressors = blend->regressors;
    }
    c->row = allocate(c->width);
    if (!c->row) return HWC_NO_MEMORY;
    copy(c->row, row, c->width);
    if (!pool) return open_memos(c);
    if (!pool->automatic && !pool->models->boxcox && !c->regressors)
        hwc_start_pacer(&c->simple, pool->models, c->row);
    return HWC_DONE;
}

void hwc_close_course(course *c)
{
    for (int index = 0; c->work && index < HWC_MAX_CANDIDATES; index++) free(c->work->memos[index]);
    free(c->work);
    free(c->row);
}

void hwc_copy_row(const course *c, double *row)
{
    copy(row, c->row, c->width);
    for (int index = 0; c->work && index < c->work->plan.blend->count; index++) {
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
    const hwc_candidate *first = c->work->plan.blend->candidates;
    widen(&range, first->seasons, first->period);
    return range;
}

static outlook outlook_of(const course *c, const double *regressors)
{
    return (outlook){c->pool->models, c->row, regressors, .horizon = 1};
}

/* With the request's bounds, if it has a level. */
static double combine(const course *c, hwc_request request, hwc_bounds *found)
{
    double mean, scratch[HWC_COMBINE_SCRATCH];
    const destination out = {&mean, &found->lower, &found->upper, 1};
    *found = (hwc_bounds){NAN, NAN};
    request.horizon = 1;
    request.floors = 1;
    const outlook ahead = outlook_of(c, request.regressors);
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
    const outlook ahead = outlook_of(c, request->regressors);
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
    const int status = survey_for(plan->blend, &y, regressors, 1, &found, fault);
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
    if (c->simple.model) pace(&c->simple, y, NULL, c->row);
    else if (c->pool)
        hwc_update(c->pool, &(hwc_series){&y, regressors, &zero, &one, &zero, 1}, c->row);
    else hwc_update_row(&c->work->plan, c->row, &y, regressors, 1, z, c->work->memos);
}

/* From the echoes of an error of 1. A family without a recursion has none. */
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
    for (int index = 0; index < c->work->plan.blend->count && outcome == HWC_DONE; index++) {
        const candidate one = candidate_of(&c->work->plan, c->row, index);
        outcome = add_doubt(one.own, one.record, one.state->weight, count, added);
    }
    return outcome;
}
