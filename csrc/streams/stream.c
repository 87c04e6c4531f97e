/* The entry points of a stream, which join its course, its watch and its upkeep. */
#include "streams/stream.h"
#include "released/watch2.h"

/* The knots of a table that bound 95% of it. */
enum { LOWER_KNOT = 2, UPPER_KNOT = KNOTS - 3 };

int hwc_stream_fields(const hwc_stream *stream, hwc_field *fields)
{
    const hwc_field news[] = {{"next", 1},     {"taken", 1}, {"gaps", 1},
                              {"score", 1},    {"alarm", 1}, {"value", 1},
                              {"expected", 1}, {"lower", 1}, {"upper", 1}};
    const hwc_field format2[] = {FIELDS_OF(FORMAT2_WATCH)};
    const upkeep *care = &stream->care;
    const hwc_field kept[] = {FIELDS_OF(UPKEEP){"kept", care->size * (1 + care->regressors)}};
    int count = list_fields(fields, news, sizeof news);
    if (stream->is_format2) return count + list_fields(fields + count, format2, sizeof format2);
    count += hwc_watch_fields(&stream->judge, fields + count);
    return count + (care->size ? list_fields(fields + count, kept, sizeof kept) : 0);
}

static void plan_stream(hwc_stream *stream, const hwc_stream_options *options)
{
    *stream = (hwc_stream){.is_format2 = options->is_format2};
    hwc_plan_course(&stream->rows, options->pool, options->blend);
    const period_range periods = hwc_periods_of(&stream->rows);
    stream->judge = (watch){NULL, periods.shortest, periods.longest, options->sensitivity};
    stream->care = (upkeep){NULL, options->kept, stream->rows.regressors, periods.longest};
}

static int64_t state_width(const hwc_stream *stream)
{
    hwc_field fields[HWC_MAX_FIELDS];
    int64_t width = 0;
    for (int i = hwc_stream_fields(stream, fields); i--;) width += fields[i].width;
    return width;
}

int64_t hwc_stream_size(const hwc_stream_options *options)
{
    hwc_stream stream;
    plan_stream(&stream, options);
    return doubles_in(sizeof stream) + hwc_course_size(&stream.rows) + state_width(&stream);
}

hwc_stream *hwc_open_stream(const hwc_stream_options *options, const double *row, double *memory)
{
    hwc_stream *stream = (hwc_stream *)memory;
    plan_stream(stream, options);
    memory += doubles_in(sizeof *stream);
    hwc_open_course(&stream->rows, row, memory);
    memory += hwc_course_size(&stream->rows);
    fill(memory, 0, state_width(stream));
    stream->news = (hwc_news *)memory;
    stream->news->score = NAN;
    stream->news->next = stream->rows.regressors ? NAN : hwc_look_ahead(&stream->rows, NULL);
    if (stream->is_format2) return stream;
    watch_state *watched = (watch_state *)(stream->news + 1);
    stream->judge.state = watched;
    stream->care.state = (upkeep_state *)(watched->memory + stream->judge.cycle);
    return hwc_measure_doubt(&stream->rows, GAP_OCTAVES, watched->spread.gap_doubt) ? NULL : stream;
}

double *hwc_stream_state(hwc_stream *stream) { return (double *)stream->news; }

void hwc_stream_row(const hwc_stream *stream, double *row) { hwc_copy_row(&stream->rows, row); }

void hwc_stream_learn(hwc_stream *stream, double deviation, const double *y, const double *fitted,
                      int64_t length)
{
    hwc_start_watch(&stream->judge, deviation, y, fitted, length);
}

void hwc_stream_keep(hwc_stream *stream, const double *y, const double *regressors, int64_t length,
                     int64_t least, int64_t age)
{
    const upkeep *care = &stream->care;
    hwc_start_upkeep(care, least, age, series_of(stream->rows.row)->window.checksum);
    for (int64_t t = 0; t < length; t++)
        hwc_keep_point(care, y[t], regressors_at(care->regressors, regressors, t), NAN);
}

int64_t hwc_stream_kept(const hwc_stream *stream, double *y, double *regressors, double *errors)
{
    const upkeep *care = &stream->care;
    const int64_t count = whole(care->state->filled, care->size);
    for (int64_t t = 0; t < count; t++) {
        const double *point = hwc_kept_point(care, count - t);
        y[t] = *point;
        if (care->regressors) copy(regressors + t * care->regressors, point + 1, care->regressors);
    }
    hwc_latest_errors(care, errors);
    return count;
}

/* Returns as the watch does. */
static inline int judge_point(hwc_stream *stream, double y, double centre)
{
    hwc_news *news = stream->news;
    news->score = NAN;
    news->alarm = HWC_NO_ALARM;
    news->taken++;
    if (isnan(y)) news->gaps++;
    if (!stream->is_format2) return hwc_watch(&stream->judge, y, centre, news);
    hwc_watch_as_in_format2((void *)(news + 1), y, centre, stream->judge.sensitivity, news);
    return 0;
}

static void move_on(hwc_stream *stream, double y, const double *regressors, double error)
{
    hwc_move_on(&stream->rows, y, regressors);
    if (stream->care.size) hwc_keep_point(&stream->care, y, regressors, error);
    if (!regressors) stream->news->next = hwc_look_ahead(&stream->rows, NULL);
}

static int falls_due(hwc_stream *stream, double y, double centre, int age_of_change)
{
    if (!stream->care.size || isnan(y)) return 0;
    const double *table = stream->rows.work->table, rounding = 1e-9 * fabs(y);
    const int is_outside = y + rounding < table[LOWER_KNOT] || y - rounding > table[UPPER_KNOT];
    const int has_missed = is_outside || stream->judge.state->offset;
    return hwc_falls_due(&stream->care, (fit_evidence){y - centre, has_missed, age_of_change});
}

NOINLINE int take_any(hwc_stream *stream, double y, const double *regressors, double *fault)
{
    if (hwc_course_refusal(&stream->rows, y, regressors, fault)) return HWC_REFUSED;
    const double centre =
        regressors ? hwc_look_ahead(&stream->rows, regressors) : stream->news->next;
    const int age_of_change = judge_point(stream, y, centre);
    const int is_due = falls_due(stream, y, centre, age_of_change);
    move_on(stream, y, regressors, y - centre);
    return is_due ? HWC_DUE : HWC_TAKEN;
}

int hwc_stream_take(hwc_stream *stream, double y, const double *regressors, double *fault)
{
    plain_filter *simple = &stream->rows.simple;
    if (!simple->model) return take_any(stream, y, regressors, fault);
    const double centre = simple->next;
    if (filter_point(simple, y, NULL, fault)) return HWC_REFUSED;
    stream->news->next = simple->next;
    judge_point(stream, y, centre);
    return HWC_TAKEN;
}

void hwc_stream_skip(hwc_stream *stream, const double *regressors)
{
    move_on(stream, NAN, regressors, NAN);
    stream->news->taken++;
    stream->news->gaps++;
    if (!stream->is_format2) hwc_skip_step(&stream->judge);
}

int hwc_stream_hand_over(const hwc_stream *old, hwc_stream *fresh, int64_t since)
{
    const upkeep *care = &old->care;
    double fault[HWC_FIELDS];
    if (since > care->size) return 0;
    for (int64_t back = since; back > 0; back--) {
        const double *point = hwc_kept_point(care, back);
        const double *regressors = care->regressors ? point + 1 : NULL;
        if (hwc_course_refusal(&fresh->rows, *point, regressors, fault)) return 0;
        hwc_move_on(&fresh->rows, *point, regressors);
    }
    *fresh->news = *old->news;
    if (!care->regressors) fresh->news->next = hwc_look_ahead(&fresh->rows, NULL);
    hwc_hand_over_watch(&old->judge, &fresh->judge);
    copy((double *)fresh->care.state, (const double *)care->state,
         WIDTH_OF(upkeep_state) + care->size * (1 + care->regressors));
    return 1;
}

hwc_bounds hwc_stream_bounds(hwc_stream *stream, const hwc_request *request)
{
    return hwc_bounds_ahead(&stream->rows, request);
}
