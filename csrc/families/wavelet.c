/* The wavelet filter as a candidate. */
#include "families/wavelet_filter.h"
#include "families/wavelet_regression.h"
#include "series/averages.h"

static int fields(const hwc_candidate *own, hwc_field *list)
{
    const hwc_field all[] = {FIELDS_OF(WAVELET_STATE){"coefficients", count_terms(own)},
                             {"initial", span_of(own)},
                             {"recent", span_of(own)}};
    return list_fields(list, all, sizeof all);
}

/* A stream keeps the filter, with room for a span of further points before it has to move any. */
typedef struct {
    filter f;
    int64_t taken;
    double prediction;
    double memory[];
} filter_memo;

static int64_t memo_bytes(const hwc_candidate *own)
{
    return (int64_t)sizeof(filter_memo) + filter_size(own, span_of(own)) * (int64_t)sizeof(double);
}

static void open_memo(const hwc_candidate *own, double *record, void *memo)
{
    filter_memo *m = memo;
    lay_out_filter(&m->f, own, record, span_of(own), m->memory);
    copy(m->f.points, record + recent_at(own), m->f.span);
    m->taken = 0;
    m->prediction = predict(&m->f, m->f.points + m->f.span, 0);
}

static void complete_record(const hwc_candidate *own, const double *record, const void *memo,
                            double *copied)
{
    (void)record;
    const filter_memo *m = memo;
    copy(copied + recent_at(own), m->f.points + m->taken, m->f.span);
}

static void add_to_memo(filter_memo *m, double z, tally *so_far)
{
    double *points = m->f.points + m->f.span;
    double *next = points + m->taken++;
    *next = take_point(&m->f, z, m->prediction, next, so_far);
    if (m->taken == m->f.span) {
        copy(m->f.points, points, m->f.span);
        m->taken = 0;
    }
    m->prediction = predict(&m->f, points + m->taken, 0);
}

static int add_to_record(const hwc_candidate *own, double *record, const double *z, int64_t length,
                         tally *so_far)
{
    filter f;
    if (!open_filter(&f, own, record, length)) return HWC_NO_MEMORY;
    copy(f.points, record + recent_at(own), f.span);
    take_in(&f, state_of(record)->mean, z, 0, length, so_far);
    copy(record + recent_at(own), f.points + length, f.span);
    return close_filter(&f);
}

static int update(const hwc_candidate *own, double *record, double *status, const double *z,
                  const double *regressors, int64_t length, void *memo)
{
    wavelet_state *state = state_of(record);
    (void)regressors;
    tally so_far = {state->steps,
                    state->sse,
                    {state->guarded_from, state->errors, state->squares, state->wild_run},
                    state->heeds_gaps != 0,
                    state->missed};
    if (memo) add_to_memo(memo, *z - state->mean, &so_far);
    else if (add_to_record(own, record, z, length, &so_far)) return HWC_NO_MEMORY;
    state->steps = so_far.steps;
    state->sse = so_far.sse;
    state->wild_run = so_far.watch.run;
    state->errors = so_far.watch.count;
    state->squares = so_far.watch.squares;
    state->missed = so_far.missed;
    if (!isfinite(state->sse)) FAIL(status, HWC_MAGNITUDE);
    return HWC_DONE;
}

/* Gaps are first bridged, and then filled as an update would fill them. */
static int fit_one(const hwc_candidate *own, double *record, double *status, const double *z,
                   int64_t length, hwc_cancel cancel)
{
    wavelet_state *state = state_of(record);
    const int64_t span = span_of(own);
    int64_t first = 0, observed = 0, rows = 0;
    while (first < length && isnan(z[first])) first++;
    z += first;
    length -= first;
    double sum = 0;
    for (int64_t t = 0; t < length; t++) {
        if (isnan(z[t])) continue;
        sum += z[t] - z[0];
        observed++;
        rows += t >= span;
    }
    if (rows <= count_terms(own)) {
        FAIL(status, HWC_TOO_SHORT, .needed = span + count_terms(own) + 1, .found = observed);
        return HWC_DONE;
    }
    state->mean = z[0] + sum / (double)observed;
    double *filled = allocate(length);
    if (!filled) return HWC_NO_MEMORY;
    hwc_bridge_gaps(z, length, filled);
    for (int64_t t = 0; t < length; t++) filled[t] -= state->mean;
    copy(record + initial_at(own), filled, span);
    copy(record + recent_at(own), filled, span);
    state->skipped = (double)(first + span);
    state->heeds_gaps = 1;
    int outcome = HWC_DONE;
    for (int pass = observed == length; pass < 2 && outcome == HWC_DONE; pass++) {
        filter f;
        outcome = hwc_regress_wavelet(own, record, z, filled, length, cancel);
        if (outcome || pass) break;
        if (!open_filter(&f, own, record, length)) outcome = HWC_NO_MEMORY;
        if (outcome) break;
        copy(f.points, filled, span);
        take_in(&f, state->mean, z + span, 0, length - span, &(tally){.heeds_gaps = 1});
        copy(filled, f.points, length);
        close_filter(&f);
    }
    free(filled);
    return outcome ? outcome : update(own, record, status, z + span, NULL, length - span, NULL);
}

static int fit(const hwc_candidate *own, const hwc_series *views, double *const *records,
               double *const *statuses, const means *with)
{
    int outcome = HWC_DONE;
    for (int64_t i = 0; i < views->count && outcome == HWC_DONE; i++)
        outcome = fit_one(own, records[i], statuses[i], views->values + views->start[i],
                          views->length[i], with->cancel);
    return outcome;
}

static void answer_from_now(const filter *f, const wavelet_state *state, const questions *asked)
{
    double *points = f->points + f->span;
    for (int64_t q = 0, lead = 0; q < asked->count; q++) {
        for (; lead <= asked->queries[q].lead; lead++)
            points[lead] = predict(f, points + lead, lead);
        asked->cells[q * KNOTS + CENTRE] = state->mean + state->steps + points[lead - 1];
    }
}

/* Several origins look ahead side by side, each in a column of `rows`. */
static void answer_from_the_past(filter *f, const wavelet_state *state, const questions *asked,
                                 double *rows)
{
    const int64_t skipped = whole(state->skipped, HWC_MAX_LENGTH);
    const query *next = asked->queries, *end = next + asked->count;
    double *cell = asked->cells, *ahead = rows + f->span * ROW_PADDING;
    for (; next < end && next->origin < skipped; next++, cell += KNOTS) cell[CENTRE] = NAN;
    fill(rows, 0, f->span * ROW_PADDING);
    tally so_far = {.watch.from = state->guarded_from, .heeds_gaps = state->heeds_gaps != 0};
    for (int64_t taken = 0; next < end;) {
        const query *asking = next;
        double levels[ROW_PADDING];
        int64_t furthest = 0;
        for (int column = 0; column < ROW_PADDING && next < end; column++) {
            const int64_t origin = next->origin;
            take_in(f, state->mean, asked->z + skipped, taken, origin - skipped, &so_far);
            taken = origin - skipped;
            levels[column] = state->mean + so_far.steps;
            for (int64_t i = 0; i < f->span; i++)
                rows[i * ROW_PADDING + column] = f->points[taken + i];
            for (; next < end && next->origin == origin; next++)
                furthest = larger(furthest, next->lead);
        }
        for (int64_t lead = 0; lead <= furthest; lead++) {
            double *row = ahead + lead * ROW_PADDING;
            hwc_kernels()->weigh_lags(weights_at(f, lead), f->lags, f->count, row, ROW_PADDING,
                                      row);
        }
        for (int column = 0; asking < next; asking++, cell += KNOTS) {
            cell[CENTRE] = levels[column] + ahead[asking->lead * ROW_PADDING + column];
            column += asking + 1 < next && asking[1].origin != asking->origin;
        }
    }
}

static void usual_deviations(const filter *f, double noise, int64_t horizon, double *deviation)
{
    double variance = 0;
    fill(deviation, 0, horizon);
    deviation[0] = 1;
    respond_to(f, horizon, deviation);
    for (int64_t h = 0; h < horizon; h++) {
        variance += noise * deviation[h] * deviation[h];
        deviation[h] = sqrt(variance);
    }
}

static void deviations_after_gap(filter *f, double missed, double noise, int64_t horizon,
                                 double *deviation)
{
    for (int64_t h = 0; h < horizon; h++)
        deviation[h] = sqrt(noise * variance_after(f, missed + (double)h));
}

static int answer(const hwc_candidate *own, const double *record, const questions *asked)
{
    const wavelet_state *state = state_of(record);
    const double noise = state->squares / greater(state->errors - state->estimates, 1);
    filter_memo *m = asked->memo;
    if (m) {
        asked->cells[CENTRE] = state->mean + state->steps + m->prediction;
        asked->cells[DEVIATION] = sqrt(noise * variance_after(&m->f, state->missed));
        asked->cells[DOUBT] = 0;
        return HWC_DONE;
    }
    const int64_t horizon = furthest_lead(asked) + 1;
    const int64_t last = asked->count ? asked->queries[asked->count - 1].origin : 0;
    const int64_t side_by_side = asked->z ? (span_of(own) + horizon + 1) * ROW_PADDING : 0;
    filter f;
    if (!open_filter(&f, own, record, last + 2 * horizon + side_by_side)) return HWC_NO_MEMORY;
    double *deviation = f.points + f.span + last + horizon;
    if (state->missed && !asked->z)
        deviations_after_gap(&f, state->missed, noise, horizon, deviation);
    else usual_deviations(&f, noise, horizon, deviation);
    for (int64_t q = 0; q < asked->count; q++) {
        asked->cells[q * KNOTS + DEVIATION] = deviation[asked->queries[q].lead];
        asked->cells[q * KNOTS + DOUBT] = 0;
    }
    copy(f.points, record + (asked->z ? initial_at(own) : recent_at(own)), f.span);
    if (asked->z) answer_from_the_past(&f, state, asked, aligned(deviation + horizon));
    else answer_from_now(&f, state, asked);
    return close_filter(&f);
}

static evidence weigh_evidence(const hwc_candidate *own, const double *record, const void *memo)
{
    (void)memo;
    (void)own;
    return (evidence){.points = state_of(record)->errors, .estimates = state_of(record)->estimates};
}

static int respond(const hwc_candidate *own, const double *record, int64_t paths, int64_t horizon,
                   double *values)
{
    filter f;
    if (!open_filter(&f, own, record, horizon)) return HWC_NO_MEMORY;
    for (int64_t p = 0; p < paths; p++) respond_to(&f, horizon, values + p * horizon);
    return close_filter(&f);
}

static void settle(const hwc_candidate *own, double *record, double start, double launch)
{
    (void)own;
    (void)start;
    (void)launch;
    state_of(record)->guarded_from = fmax(state_of(record)->errors, LEAST_GUARDED);
}

const family hwc_wavelet = {
    .fields = fields,
    .fit = fit,
    .update = update,
    .answer = answer,
    .weigh_evidence = weigh_evidence,
    .respond = respond,
    .settle = settle,
    .memo = &(const memo_kind){memo_bytes, open_memo, complete_record},
};
