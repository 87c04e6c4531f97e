/* Takes a point at a time through the functions that updates and forecasts use. */
#include "auto/forecast.h"
#include "auto/update.h"
#include "candidates/view.h"
#include "combining/combine.h"
#include "combining/pool.h"
#include "streams/watch.h"

/* A stream, and what is worked out once for all its series. */
typedef struct {
    const hwc_stream *stream;
    int64_t width, regressors;
    row_plan plan;
    room scratch;
} feed;

int64_t hwc_stream_room(const hwc_stream *stream)
{
    int64_t most = 0;
    for (int i = 0; !stream->pool && i < stream->blend->count; i++)
        most = larger(most, room_for_one(&stream->blend->candidates[i]));
    return most;
}

static inline void open_feed(feed *s, const hwc_stream *stream)
{
    s->stream = stream;
    if (stream->pool) {
        s->width = stream->count > 1 ? hwc_row_size(stream->pool) : 0;
        s->regressors = stream->pool->models->regressors;
        return;
    }
    s->plan = hwc_plan_row(stream->blend);
    s->width = s->plan.width, s->regressors = stream->blend->regressors;
    s->scratch = (room){stream->room, hwc_stream_room(stream)};
}

static inline const double *inputs_of(const feed *s, const double *regressors, int64_t i)
{
    return s->regressors ? regressors + i * s->regressors : NULL;
}

static inline int is_single(const hwc_pool *pool) { return pool && !pool->automatic; }

static double next_of(const feed *s, const double *row, const double *x)
{
    const hwc_pool *pool = s->stream->pool;
    if (!pool) return is_ok(row) ? hwc_blend_next(&s->plan, row, x, s->scratch) : NAN;
    if (is_single(pool)) return is_ok(row) ? hwc_forecast_next(pool->models, row, x) : NAN;
    double mean, scratch[HWC_COMBINE_SCRATCH];
    const hwc_request request = {.horizon = 1, .floors = 1};
    const outlook ahead = {.record = row, .regressors = x, .horizon = 1};
    return hwc_combine(pool, ahead, &request, &(destination){.mean = &mean}, scratch) ? mean : NAN;
}

void hwc_stream_look_ahead(const hwc_stream *stream)
{
    feed s;
    open_feed(&s, stream);
    for (int64_t i = 0; i < stream->count; i++)
        stream->watches[i * HWC_WATCH + HWC_NEXT] =
            s.regressors ? NAN : next_of(&s, stream->table + i * s.width, NULL);
}

/* A blend stands or falls with its first candidate. */
static int refuses(const feed *s, double *row, double y, const double *x, double *fault)
{
    if (s->stream->pool) return hwc_refusal(s->stream->pool, row, y, x, fault);
    if (!is_ok(row)) return 0;
    const candidate first = candidate_of(&s->plan, row, 0);
    survey found;
    if (survey_for(s->plan.blend, &y, x, 1, &found, fault)) return 1;
    if (!family_of(first.own)->refusal) return 0;
    double z;
    effect effects;
    const stretch next = {next_position(&first.series->window), 1, x};
    hwc_view(&first, hwc_setting_of(&s->plan, row, next, RESUMING, effects.by), &y, &z);
    return family_of(first.own)->refusal(first.own, first.record, z, x, fault);
}

int64_t hwc_stream_check(const hwc_stream *stream, const double *y, const double *regressors,
                         double *fault)
{
    feed s;
    open_feed(&s, stream);
    for (int64_t i = 0; i < stream->count; i++)
        if (refuses(&s, stream->table + i * s.width, y[i], inputs_of(&s, regressors, i), fault))
            return i;
    return -1;
}

/* Returns whether the point was refused. */
static int take_in(const feed *s, double *row, double y, const double *x, double *fault)
{
    const hwc_pool *pool = s->stream->pool;
    const int64_t zero = 0, one = 1;
    double z[UPDATE_SCRATCH];
    if (s->stream->count == 1 && refuses(s, row, y, x, fault)) return 1;
    if (pool) hwc_update(pool, &(hwc_series){&y, x, &zero, &one, &zero, 1}, row);
    else hwc_update_row(&s->plan, row, &y, x, 1, z, s->scratch);
    return 0;
}

static inline double score_of(const hwc_stream *stream, double *watch, double y, double error)
{
    watch[HWC_ALARM] = 0;
    watch[HWC_GAPS] += isnan(y) != 0;
    return isfinite(error) ? hwc_watch(watch, y, error, stream->sensitivity) : NAN;
}

/* One model without regressors or a transform needs no more than this. */
static inline int64_t update_simply(const hwc_stream *stream, const double *y, double *scores,
                                    double *fault)
{
    const hwc_model *model = stream->pool->models;
    const int64_t width = stream->count > 1 ? hwc_record_size(model) : 0;
    for (int64_t i = 0; i < stream->count; i++) {
        double *record = stream->table + i * width, *watch = stream->watches + i * HWC_WATCH;
        const double error = y[i] - watch[HWC_NEXT];
        if (is_ok(record) && hwc_offer(model, record, y[i], NULL, watch + HWC_NEXT, fault))
            return i;
        scores[i] = score_of(stream, watch, y[i], error);
    }
    return -1;
}

NOINLINE int64_t update_any(const hwc_stream *stream, const double *y, const double *regressors,
                            double *scores, double *fault)
{
    feed s;
    open_feed(&s, stream);
    for (int64_t i = 0; i < stream->count; i++) {
        double *row = stream->table + i * s.width, *watch = stream->watches + i * HWC_WATCH;
        const double *x = inputs_of(&s, regressors, i);
        const double error = y[i] - (x ? next_of(&s, row, x) : watch[HWC_NEXT]);
        if (take_in(&s, row, y[i], x, fault)) return i;
        if (!x) watch[HWC_NEXT] = next_of(&s, row, NULL);
        scores[i] = score_of(stream, watch, y[i], error);
    }
    return -1;
}

int64_t hwc_stream_update(const hwc_stream *stream, const double *y, const double *regressors,
                          double *scores, double *fault)
{
    const hwc_pool *pool = stream->pool;
    if (is_single(pool) && !pool->models->boxcox && !pool->models->regressors)
        return update_simply(stream, y, scores, fault);
    return update_any(stream, y, regressors, scores, fault);
}
