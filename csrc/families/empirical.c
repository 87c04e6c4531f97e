/* The recent values themselves as the forecast, the newer the weightier. With a period, only those
 * at the same place in the season count. The record holds the latest points, the oldest first. */
#include "families/family.h"

/* No value counts as further than so many typical distances from the median. */
#define ANY_REACH 30

static int fields(const hwc_candidate *own, hwc_field *list)
{
    *list = (hwc_field){"recent", own->memory};
    return 1;
}

static void append(const hwc_candidate *own, double *record, const double *z, int64_t length)
{
    const int64_t fresh = smaller(length, own->memory), kept = own->memory - fresh;
    memmove(record, record + fresh, (size_t)kept * sizeof(double));
    copy(record + kept, z + length - fresh, fresh);
}

static int fit(const hwc_candidate *own, const hwc_series *views, double *const *records,
               double *const *statuses, const means *with)
{
    (void)statuses;
    (void)with;
    for (int64_t i = 0; i < views->count; i++) {
        fill(records[i], NAN, own->memory);
        append(own, records[i], views->values + views->start[i], views->length[i]);
    }
    return HWC_DONE;
}

/* Values in ascending order, with their times. */
typedef struct {
    double *values, *times;
    int64_t count;
} sample;

/* A sample that is kept between queries begins with its size and the time that it has reached. */
enum { KEPT_COUNT, KEPT_END, KEPT_HEAD };

static void insert(sample *s, double value, int64_t time)
{
    if (isnan(value)) return;
    int64_t i = s->count++;
    for (; i && s->values[i - 1] > value; i--) {
        s->values[i] = s->values[i - 1];
        s->times[i] = s->times[i - 1];
    }
    s->values[i] = value;
    s->times[i] = (double)time;
}

static void forget_before(sample *s, int64_t time)
{
    int64_t kept = 0;
    for (int64_t i = 0; i < s->count; i++) {
        s->values[kept] = s->values[i];
        s->times[kept] = s->times[i];
        kept += s->times[i] >= (double)time;
    }
    s->count = kept;
}

/* Outliers would not move the deciles, by which a candidate is judged, but they would the mean. */
static void clip_extremes(double *values, int64_t count)
{
    const double median = values[count / 2];
    int64_t above = count / 2, below = count / 2;
    while (above < count && values[above] == median) above++;
    while (below >= 0 && values[below] == median) below--;
    const double typical = fmax(above < count ? values[(above + count - 1) / 2] - median : 0,
                                below >= 0 ? median - values[(below + 1) / 2] : 0);
    const double next = count > 3 ? fmax(values[count - 2] - median, median - values[1]) : 0;
    const double reach = fmin(ANY_REACH * typical, next > 0 ? LONE_REACH * next : HUGE_VAL);
    for (int64_t i = 0; i < count; i++)
        values[i] = clamp(values[i], median - reach, median + reach);
}

/* A table is wider than its sample, which would raise the mean of skewed values. */
static void keep_mean(const double *values, const double *weights, int64_t count, double *table)
{
    double total = 0;
    for (int64_t i = 0; i < count; i++) total += weights[i];
    const double mean = dot(values, weights, count) / total, rough = hwc_table_mean(table);
    const double least = values[0];
    for (int k = 0; rough > mean && mean > least && k < KNOTS; k++)
        if (table[k] > least)
            table[k] = least + (table[k] - least) * (mean - least) / (rough - least);
}

/* The most values that a place in the season can have. */
static int64_t sample_size(const hwc_candidate *own)
{
    return own->memory / longest_season(own) + 2;
}

/* Stores the weights of the ages `first`, `first` + `step` and so on, within the memory. */
static void weigh_ages(const hwc_candidate *own, int64_t first, int64_t step, double *decay)
{
    const double rate = exp2(-1 / own->half_life);
    double weight = 1;
    for (int64_t age = 0, wanted = first; age < own->memory; age++) {
        if (age == wanted) {
            *decay++ = weight;
            wanted += step;
        }
        weight *= rate;
    }
}

/* A value weighs `decay[latest - time]`. `scratch` has room for two samples' values. */
static void tabulate(const hwc_candidate *own, const sample *s, const double *decay, int64_t latest,
                     double *scratch, double *cell)
{
    double *values = scratch, *weights = scratch + s->count;
    cell[0] = NAN;
    if (!s->count) return;
    for (int64_t i = 0; i < s->count; i++) weights[i] = decay[latest - (int64_t)s->times[i]];
    copy(values, s->values, s->count);
    clip_extremes(values, s->count);
    hwc_tabulate(values, weights, s->count, cell);
    if (own->scale == HWC_PLAIN && values[0] >= 0) keep_mean(values, weights, s->count, cell);
}

/* A stream keeps each place's sample in order, with times in cycles. Its record is a ring. */
typedef struct {
    int64_t place, cycle; /* of the next point */
    int64_t oldest;       /* in the record */
    int64_t cycles;       /* that a sample reaches back */
    double *decay, *scratch;
    sample places[];
} sample_memo;

static int64_t memo_bytes(const hwc_candidate *own)
{
    const int64_t period = longest_season(own), values = (3 + 2 * period) * sample_size(own);
    return (int64_t)sizeof(sample_memo) + period * (int64_t)sizeof(sample) +
           values * (int64_t)sizeof(double);
}

static void add_to_memo(const hwc_candidate *own, sample_memo *m, double z)
{
    insert(&m->places[m->place++], z, m->cycle);
    if (m->place == longest_season(own)) {
        m->place = 0;
        m->cycle++;
    }
    forget_before(&m->places[m->place], m->cycle - m->cycles);
}

static void open_memo(const hwc_candidate *own, double *record, void *memo)
{
    const int64_t period = longest_season(own), most = sample_size(own);
    sample_memo *m = memo;
    m->place = 0;
    m->cycle = 0;
    m->oldest = 0;
    m->cycles = own->memory / period;
    m->decay = (double *)(m->places + period);
    m->scratch = m->decay + most;
    for (int64_t place = 0; place < period; place++) {
        double *values = m->scratch + 2 * most * (place + 1);
        m->places[place] = (sample){values, values + most, 0};
    }
    weigh_ages(own, period - 1, period, m->decay);
    for (int64_t t = 0; t < own->memory; t++) add_to_memo(own, m, record[t]);
}

static void complete_record(const hwc_candidate *own, const double *record, const void *memo,
                            double *copied)
{
    const int64_t oldest = ((const sample_memo *)memo)->oldest;
    copy(copied, record + oldest, own->memory - oldest);
    copy(copied + own->memory - oldest, record, oldest);
}

static int update(const hwc_candidate *own, double *record, double *status, const double *z,
                  const double *regressors, int64_t length, void *memo)
{
    (void)status;
    (void)regressors;
    sample_memo *m = memo;
    if (!m) {
        append(own, record, z, length);
        return HWC_DONE;
    }
    record[m->oldest++] = *z;
    if (m->oldest == own->memory) m->oldest = 0;
    add_to_memo(own, m, *z);
    return HWC_DONE;
}

static int answer(const hwc_candidate *own, const double *record, const questions *asked)
{
    const sample_memo *m = asked->memo;
    if (m) {
        tabulate(own, &m->places[m->place], m->decay, m->cycle - 1, m->scratch, asked->cells);
        return HWC_DONE;
    }
    const int64_t memory = own->memory, period = longest_season(own);
    /* Each place in the season keeps its sample from origin to origin: a count, the next time to
     * take in, and the values and their times. A single origin needs only one of them. */
    const int64_t most = sample_size(own), places = asked->z ? period : 1,
                  size = KEPT_HEAD + 2 * most;
    double *decay = allocate(memory + 2 * most + places * size);
    if (!decay) return HWC_NO_MEMORY;
    double *scratch = decay + memory, *samples = scratch + 2 * most;
    const double *z = asked->z ? asked->z : record;
    weigh_ages(own, 0, 1, decay);
    for (int64_t place = 0; place < places; place++) fill(samples + place * size, 0, KEPT_HEAD);

    for (int64_t q = 0; q < asked->count; q++) {
        const query next = asked->queries[q];
        double *cell = asked->cells + q * KNOTS;
        const query *twin = q >= period ? &asked->queries[q - period] : NULL;
        if (twin && twin->origin == next.origin && (next.lead - twin->lead) % period == 0) {
            copy(cell, cell - period * KNOTS, KNOTS);
            continue;
        }
        const int64_t end = asked->z ? next.origin : memory, first = larger(end - memory, 0);
        const int64_t place = (end + next.lead) % period;
        double *kept = samples + (asked->z ? place * size : 0);
        if (!asked->z) fill(kept, 0, KEPT_HEAD);
        sample s = {kept + KEPT_HEAD, kept + KEPT_HEAD + most, (int64_t)kept[KEPT_COUNT]};
        forget_before(&s, first);
        int64_t t = larger((int64_t)kept[KEPT_END], first);
        for (t += ((place - t) % period + period) % period; t < end; t += period)
            insert(&s, z[t], t);
        kept[KEPT_COUNT] = (double)s.count;
        kept[KEPT_END] = (double)end;
        tabulate(own, &s, decay, end - 1, scratch, cell);
    }
    free(decay);
    return HWC_DONE;
}

static evidence weigh_evidence(const hwc_candidate *own, const double *record, const void *memo)
{
    (void)memo;
    (void)record;
    return (evidence){.points = (double)own->memory};
}

const family hwc_empirical = {
    .fields = fields,
    .fit = fit,
    .update = update,
    .answer = answer,
    .weigh_evidence = weigh_evidence,
    .memo = &(const memo_kind){memo_bytes, open_memo, complete_record},
};
