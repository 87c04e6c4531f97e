#include "smoothing/filter.h"
#include "smoothing/checks.h"

/* The rows of a history. Each season has one, from the last of these on. */
enum { FITTED_ROW, ERROR_ROW, CLIPPED_ROW, LEVEL_ROW, TREND_ROW, SEASON_ROW };

static void note_history(const runner *r, double fitted, double error, int clipped, int64_t length,
                         double *column)
{
    cursor used = r->c;
    cursor_back(r->is, &used);
    column[FITTED_ROW * length] = fitted;
    column[ERROR_ROW * length] = error;
    column[CLIPPED_ROW * length] = clipped;
    column[LEVEL_ROW * length] = r->s.level;
    column[TREND_ROW * length] = r->s.trend;
    for (int k = 0; k < r->is.seasons; k++)
        column[(SEASON_ROW + k) * length] = r->rings[used.at[k]];
}

/* A sum of logarithms that takes a logarithm only when its running product nears overflow. */
typedef struct {
    double sum, product;
} log_sum;

INLINE void add_log(log_sum *total, double x)
{
    total->product *= x;
    if (total->product > 1e-150 && total->product < 1e150) return;
    total->sum += log(total->product);
    total->product = 1;
}

INLINE double take_log(log_sum *total)
{
    const double sum = total->product == 1 ? total->sum : total->sum + log(total->product);
    *total = (log_sum){0, 1};
    return sum;
}

/* The points that a run goes through. With `only_tries` it leaves the record as it is. */
typedef struct {
    const double *y, *regressors;
    int64_t first, end;
    double *history;
    int64_t stride;
    int is_update, only_tries;
    int has_gap;
} stretch;

/* What a copy of the loop may take for granted, so that the commonest compile tight. All but the
 * last have no history, transform or growth; all but the last two no doubt; and the first three
 * nothing but a trend and a season. */
enum { UNDAMPED, ADDITIVE, PLAIN, USUAL, DOUBTING, ANY };

/* Returns where the recursion broke down, or the end. The record moves on only if it got there;
 * the factors have moved for the points before. */
INLINE int64_t run_with(const int kind, const int seasons, const hwc_model *model, double *record,
                        const stretch *given, runner *r)
{
    const stretch own = *given, *s = &own; /* The stores below cannot touch this copy. */
    r->is.seasons = seasons;
    if (kind != ANY) {
        r->is.growth = 0;
        r->is.damped = 1;
    }
    if (kind <= PLAIN) {
        r->is.ar1 = 0;
        r->is.robust = 0;
        r->watch.from = 0;
    }
    if (kind == UNDAMPED) r->g.phi = 1;
    if (kind <= ADDITIVE) {
        r->is.relative = 0;
        r->is.season = seasons ? HWC_ADD : HWC_NONE;
    }
    double sse = record[HWC_SSE], outliers = 0, log_size = record[HWC_LOG_SIZE];
    log_sum sizes = {0, 1}, stretches = {0, 1};
    gap_filter own_doubt;
    gap_filter *d = kind >= DOUBTING && (s->has_gap || is_in_doubt(record)) ? &own_doubt : NULL;
    if (d) start_gap_filter(d, r->is, &r->g, model, record);
    for (int64_t t = s->first; t < s->end; t++) {
        const double y = s->y[t], z = kind == ANY ? transform(model, record, y) : y;
        const double offset = kind <= PLAIN ? 0 : regressors_part(model, record, s->regressors, t);
        double factor[HWC_MAX_SEASONS];
        const reading read = try_raw(r, d, z, offset, factor);
        if (z == z) {
            if (r->is.relative && !(read.prediction > 0)) return t;
            if (r->is.relative) add_log(&sizes, read.prediction);
            if (d) add_log(&sizes, read.spread);
            if (kind == ANY && model->boxcox && y > 0) add_log(&stretches, y);
            sse += (z - read.prediction) * (z - read.prediction);
            outliers += read.clipped;
        }
        /* In updates, so that the sum is the same however the points are split. */
        if ((r->is.relative || kind >= DOUBTING) && (s->is_update || t == s->end - 1))
            log_size += take_log(&sizes) + (1 - record[HWC_LAMBDA]) * take_log(&stretches);
        double total = sse + r->watch.squares;
        for (int k = 0; k < seasons; k++) total += fabs(factor[k]);
        if (!isfinite(r->s.prior + total)) return t;
        if (r->is.growth && !(r->s.level > 0 && r->s.trend > 0)) return t;
        if (s->only_tries) return s->end;
        keep_point(r, factor);
        if (kind == ANY && s->history)
            note_history(r, untransform(model, record, read.prediction), read.scaled, read.clipped,
                         s->stride, s->history + t);
    }
    record[HWC_LEVEL] = r->s.level;
    record[HWC_TREND] = r->s.trend;
    record[HWC_CARRY] = r->s.carry;
    record[HWC_TURN] += (double)(s->end - s->first);
    if (r->is.robust) {
        double *robust = record + robust_at(model);
        robust[HWC_SCALE] = r->clip.scale;
        robust[HWC_LAST_KEPT] = r->clip.last;
        robust[HWC_OUTLIERS] += outliers;
        robust[HWC_STEP_RUN] = r->steps.run;
        robust[HWC_STEP_SIZE] = r->steps.size;
    }
    if (d) store_gap_filter(d, r->is, model, record);
    record[HWC_SSE] = sse;
    record[HWC_SQUARES] = r->watch.squares;
    record[HWC_ERRORS] = r->watch.count;
    record[HWC_LOG_SIZE] = log_size;
    record[HWC_WILD_RUN] = r->watch.run;
    return s->end;
}

/* One copy of the loop: for any stretch, and for a single point of an update. */
typedef struct {
    int64_t (*run)(const hwc_model *model, double *record, const stretch *s);
    int (*step)(plain_filter *p, double y, const double *regressors);
} loop;

#define LOOP(name, kind, seasons)                                                                  \
    NOINLINE int64_t run_##name(const hwc_model *model, double *record, const stretch *s)          \
    {                                                                                              \
        runner r;                                                                                  \
        runner_start_as(&r, seasons, model, record, record + factors_at(model));                   \
        return run_with(kind, seasons, model, record, s, &r);                                      \
    }                                                                                              \
    static int step_##name(plain_filter *p, double y, const double *regressors)                    \
    {                                                                                              \
        const hwc_model *model = p->model;                                                         \
        const stretch s = {&y, regressors, 0, 1, .is_update = 1, .has_gap = isnan(y)};             \
        if (!run_with(kind, seasons, model, p->record, &s, &p->r)) return 0;                       \
        p->next = predict(&p->r);                                                                  \
        return 1;                                                                                  \
    }                                                                                              \
    static const loop name##_loop = {run_##name, step_##name};
LOOP(level, ADDITIVE, 0)
LOOP(undamped, UNDAMPED, 1)
LOOP(add, ADDITIVE, 1)
LOOP(plain_level, PLAIN, 0)
LOOP(plain, PLAIN, 1)
LOOP(usual_level, USUAL, 0)
LOOP(usual, USUAL, 1)
LOOP(usual_two, USUAL, 2)
LOOP(doubting_level, DOUBTING, 0)
LOOP(doubting, DOUBTING, 1)
LOOP(any, ANY, model->seasons)
#undef LOOP

static inline const loop *tightest_loop(const hwc_model *model, const double *record, int has_gap)
{
    if (model->boxcox || model->trend == HWC_MUL || model->seasons > 2) return &any_loop;
    if (has_gap || is_in_doubt(record))
        return model->seasons == 2 ? &any_loop
               : model->seasons    ? &doubting_loop
                                   : &doubting_level_loop;
    if (model->seasons == 2) return &usual_two_loop;
    if (model->regressors || model->ar1 || model->robust || record[HWC_GUARDED_FROM])
        return model->seasons ? &usual_loop : &usual_level_loop;
    if (is_multiplicative(model)) return model->seasons ? &plain_loop : &plain_level_loop;
    if (!model->seasons) return &level_loop;
    const int is_damped = record[HWC_FIELDS + HWC_PHI] != 1;
    return is_damped ? &add_loop : &undamped_loop;
}

/* Returns a status, and notes a fault in `fault`. */
static inline int run(const hwc_model *model, double *record, const stretch *s, double *fault)
{
    const loop *chosen = s->history ? &any_loop : tightest_loop(model, record, s->has_gap);
    const int64_t reached = chosen->run(model, record, s);
    return reached < s->end ? FAIL(fault, HWC_INFEASIBLE, .position = reached) : HWC_OK;
}

void hwc_rewind(const hwc_model *model, double *record)
{
    const hwc_layout at = layout_of(model);
    const double *parameters = record + HWC_FIELDS;
    record[HWC_ERRORS] = 0;
    record[HWC_SSE] = 0;
    record[HWC_SQUARES] = 0;
    record[HWC_LOG_SIZE] = 0;
    record[HWC_CARRY] = 0;
    record[HWC_TURN] = 0;
    record[HWC_WILD_RUN] = 0;
    record[HWC_LEVEL] = parameters[at.level];
    record[HWC_TREND] = parameters[at.trend];
    copy(record + factors_at(model), parameters + at.factors, count_factors(model));
    forget_gaps(model, record);
    if (!model->robust) return;
    double *own = record + robust_at(model);
    own[HWC_SCALE] = own[HWC_INITIAL_SCALE];
    own[HWC_LAST_KEPT] = 0;
    own[HWC_OUTLIERS] = 0;
    own[HWC_STEP_RUN] = 0;
    own[HWC_STEP_SIZE] = 0;
}

void hwc_filter(const hwc_model *model, double *record, const double *y, const double *regressors,
                int64_t length, int64_t observed, double *history)
{
    hwc_rewind(model, record);
    const int64_t first = whole(record[HWC_SKIPPED], length);
    stretch s = {y, regressors, first, length, history, .stride = length};
    s.has_gap = observed < length && has_gap(y, first, length);
    run(model, record, &s, record);
}

/* Shows the points before those that a fit was estimated on: the initial factors are turned back
 * to the first of them, which sets a flat level. */
static void lead_in(const hwc_model *model, double *record, const double *y,
                    const double *regressors, int64_t length, double *history)
{
    const int64_t end = whole(record[HWC_SKIPPED], HWC_MAX_LENGTH);
    int64_t first = end - whole(record[HWC_LEAD_IN], end);
    while (first < smaller(end, length) && isnan(y[first])) first++;
    if (first >= smaller(end, length)) return;
    hwc_rewind(model, record);
    record[HWC_TURN] = (double)(first - end);
    record[HWC_GUARDED_FROM] = 0;
    runner r;
    runner_start(&r, model, record, record + factors_at(model));
    const double net = y[first] - regressors_part(model, record, regressors, first);
    record[HWC_LEVEL] =
        model->season == HWC_MUL ? net / current_factor(&r) : net - current_factor(&r);
    record[HWC_TREND] = 0;
    stretch s = {y, regressors, first, smaller(end, length), history, .stride = length};
    s.has_gap = has_gap(y, s.first, s.end);
    run(model, record, &s, record);
}

void hwc_replay(const hwc_model *model, const double *record, const double *y,
                const double *regressors, int64_t length, double *history, double *replayed)
{
    fill(history, NAN, (5 + model->seasons) * length);
    copy(replayed, record, hwc_record_size(model));
    lead_in(model, replayed, y, regressors, length, history);
    copy(replayed, record, hwc_record_size(model));
    hwc_filter(model, replayed, y, regressors, length, 0, history);
}

static int check_points(const hwc_model *model, const double *record, const double *y,
                        const double *regressors, int64_t length, survey *found, double *fault)
{
    const int status = hwc_survey(y, regressors, model->regressors, length, found, fault);
    return status ? status : hwc_check_domain(model, y, found, record, fault);
}

void hwc_continue(const hwc_model *model, double *record, const double *y, const double *regressors,
                  int64_t length)
{
    survey found;
    if (!is_ok(record) || check_points(model, record, y, regressors, length, &found, record))
        return;
    stretch s = {y, regressors, 0, length, .is_update = 1};
    s.has_gap = found.observed < length && has_gap(y, 0, length);
    if (run(model, record, &s, record)) return;
    if (found.negatives) record[HWC_NONNEGATIVE] = 0;
}

int hwc_check_point(const hwc_model *model, const double *record, double y,
                    const double *regressors, double *fault)
{
    survey found;
    if (is_harmless(model, y)) return HWC_OK;
    return check_points(model, record, &y, regressors, 1, &found, fault);
}

int hwc_try_point(const hwc_model *model, double *record, double y, const double *regressors,
                  double *fault)
{
    /* A lone level stays among the values, so it cannot break down. */
    const int is_level = !model->trend && !model->seasons && !model->relative;
    if (is_level && is_harmless(model, y)) return HWC_OK;
    const int status = hwc_check_point(model, record, y, regressors, fault);
    const stretch s = {&y, regressors, 0, 1, .is_update = 1, .only_tries = 1};
    return status ? status : run(model, record, &s, fault);
}

void hwc_start_plain_filter(plain_filter *p, const hwc_model *model, double *record)
{
    p->model = model;
    p->record = record;
    p->step = tightest_loop(model, record, 0)->step;
    if (is_in_doubt(record)) hwc_expect_doubt(p);
    runner_start(&p->r, model, record, record + factors_at(model));
    p->next = predict(&p->r);
}

static int step_in_doubt(plain_filter *p, double y, const double *regressors)
{
    const int is_sound = tightest_loop(p->model, p->record, 1)->step(p, y, regressors);
    if (!is_in_doubt(p->record)) p->step = tightest_loop(p->model, p->record, 0)->step;
    return is_sound;
}

void hwc_expect_doubt(plain_filter *p) { p->step = step_in_doubt; }
