/* Many streams at once. They outgrow the caches, so each is asked for while earlier ones work. */
#include "streams/stream.h"

/* In streams: how early one is asked for, and how early what it points to. */
enum { FAR_AHEAD = 6, NEAR_AHEAD = 2 };
/* Of a row and of a season only so many values are asked for; a point touches few of the others. */
enum { FIRST_VALUES = 64 };

/* With a value and a forecast up to this size, sums of squares are far from overflowing. */
#define SAFE_MAGNITUDE 1e90

static void prefetch_values(const void *start, int64_t count)
{
    prefetch(start, smaller(count, FIRST_VALUES) * (int64_t)sizeof(double));
}

/* Asks for the rows of later streams, and returns the nearer of those, or NULL. */
static const hwc_stream *prefetch_rows(const hwc_batch *batch, int64_t i)
{
    if (i + FAR_AHEAD >= batch->count) return NULL;
    const hwc_stream *later = batch->streams[i + FAR_AHEAD], *soon = batch->streams[i + NEAR_AHEAD];
    if (later) prefetch(later, sizeof *later);
    if (soon) prefetch_values(soon->rows.row, soon->rows.width);
    return soon;
}

static void prefetch_watch(const hwc_stream *stream)
{
    if (!stream || stream->is_format2) return;
    prefetch(stream->news, sizeof(hwc_news) + offsetof(watch_state, spread.level_excess));
    prefetch_values(stream->judge.state->memory, stream->judge.cycle * WIDTH_OF(place_memory));
}

/* A model that only adds can break down only by overflow. The streams of a batch have the same
 * model, so that most points can be passed without a look at any stream. */
static int only_adds(const hwc_batch *batch)
{
    for (int64_t i = 0; i < batch->count; i++) {
        if (!batch->streams[i]) continue;
        const hwc_model *model = batch->streams[i]->rows.simple.model;
        return model && !is_multiplicative(model);
    }
    return 0;
}

int64_t hwc_batch_check(const hwc_batch *batch, const double *y, const double *regressors,
                        double *fault)
{
    const int adds = only_adds(batch);
    for (int64_t i = 0; i < batch->count; i++) {
        const int is_modest =
            !(fabs(y[i]) > SAFE_MAGNITUDE) && fabs(batch->next[i]) <= SAFE_MAGNITUDE;
        if (!batch->streams[i] || (adds && is_modest)) continue;
        prefetch_rows(batch, i);
        const double *own = regressors_at((int)batch->regressors, regressors, i);
        if (hwc_course_refusal(&batch->streams[i]->rows, y[i], own, fault)) return i;
    }
    return -1;
}

void hwc_batch_take(const hwc_batch *batch, const double *y, const double *regressors)
{
    double fault[HWC_FIELDS];
    for (int64_t i = 0; i < batch->count; i++) {
        hwc_stream *stream = batch->streams[i];
        prefetch_watch(prefetch_rows(batch, i));
        if (!stream) continue;
        const double *own = regressors_at((int)batch->regressors, regressors, i);
        batch->is_due[i] = hwc_stream_take(stream, y[i], own, fault) == HWC_DUE;
        batch->next[i] = stream->news->next;
        batch->score[i] = stream->news->score;
        batch->alarm[i] = stream->news->alarm;
    }
}
