/* Runs of zeros that are no lack of demand: before a launch, in a closure, and after the end. */
#include "reading/draft.h"
#include "reading/evidence.h"

/* A run that has cost fewer sales than this may be a holiday. */
#define LEAST_MISSED 10

/* Gaps do not end a run. */
typedef struct {
    int64_t first, end;
    double zeros;
} zero_run;

/* The run from `first` to the next sale; it may be empty. */
static zero_run run_from(const double *y, int64_t first, int64_t length)
{
    zero_run run = {first, first, 0};
    for (; run.end < length && !(fabs(y[run.end]) > 0); run.end++) run.zeros += y[run.end] == 0;
    return run;
}

typedef struct {
    double zeros, sales;
    double squares; /* of the runs' lengths */
} run_survey;

static run_survey survey_runs(const double *y, int64_t first, int64_t length)
{
    run_survey found = {0};
    while (first < length) {
        const zero_run run = run_from(y, first, length);
        found.sales += run.end < length;
        found.zeros += run.zeros;
        found.squares += run.zeros * run.zeros;
        first = run.end + 1;
    }
    return found;
}

static run_survey without(run_survey all, zero_run run)
{
    return (run_survey){all.zeros - run.zeros, all.sales, all.squares - run.zeros * run.zeros};
}

/* Zeros come in clusters. So at an end of the series, where a run decides the forecast, only those
 * count by which it outlasts the run that another zero typically lies in. */
static double excess_of(zero_run run, run_survey rest)
{
    return run.zeros - (rest.zeros ? rest.squares / rest.zeros : 0);
}

/* The sale that bounds a run has to be there, and so says nothing. */
static int is_unlikely_run(double zeros, run_survey rest, double tries)
{
    if (!(zeros > 0 && rest.sales)) return 0;
    return hwc_is_unlikely(hwc_log_chance_of_zeros(zeros, rest.zeros, rest.sales - 1), log(tries));
}

int64_t hwc_find_launch(const double *y, int64_t length)
{
    const zero_run lead = run_from(y, 0, length);
    if (!lead.zeros) return 0;
    const run_survey rest = survey_runs(y, lead.end, length);
    return is_unlikely_run(excess_of(lead, rest), rest, 1) ? lead.end : 0;
}

/* What comes back each cycle is the season's. */
static int recurs(const draft *d, zero_run run)
{
    int64_t lags[MOST_LAGS];
    const int64_t middle = (run.first + run.end) / 2;
    for (int i = hwc_repeating_lags(d->reading, lags); i--;) {
        if (lags[i] < run.end - run.first) continue;
        if (middle - lags[i] >= d->first && d->points[middle - lags[i]] == 0) return 1;
        if (middle + lags[i] < d->length && d->points[middle + lags[i]] == 0) return 1;
    }
    return 0;
}

static int is_interruption(const draft *d, zero_run run, run_survey rest)
{
    const int is_last = run.end == d->length;
    const double zeros = is_last ? excess_of(run, rest) : run.zeros;
    const double missed = zeros * rest.sales / (rest.sales + rest.zeros);
    return missed >= LEAST_MISSED && is_unlikely_run(zeros, rest, is_last ? 1 : rest.sales) &&
           !recurs(d, run);
}

void hwc_find_zero_runs(draft *d)
{
    const run_survey all = survey_runs(d->points, d->first, d->length);
    reading_state *state = d->reading->state;
    for (int64_t t = d->first; t < d->length && all.zeros;) {
        const zero_run run = run_from(d->points, t, d->length);
        t = run.end + 1;
        if (!is_interruption(d, run, without(all, run))) continue;
        if (run.end < d->length) {
            hwc_add_finding(d, (finding){HWC_CLOSURE, run.first, run.end, .strength = HUGE_VAL});
            continue;
        }
        state->stopped_from = (double)run.first;
        state->stopped_until = HUGE_VAL;
        fill(d->points + run.first, left_out_point(), run.end - run.first);
    }
    hwc_blank_findings(d->reading, 0, d->length, d->points);
}
