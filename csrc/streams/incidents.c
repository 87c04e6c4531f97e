#include "streams/incidents.h"
#include "streams/learning.h"

#define LIMIT_SCORE 5 /* From the middle, a score goes straight on to this at the limit. */
#define LARGE_ERROR 3 /* An error is large from so many deviations on. */
#define FURTHEST_FORECAST 1e150 /* A forecast that has run off further is nothing to judge by. */

#define STILL_ON 0.9      /* Beyond this share of a limit, an incident goes on. */
#define LEAST_RECALL 400  /* The old normal is recalled for so many points. */
#define RECALLED_CYCLES 2 /* It is recalled for so many cycles if that is more. */
/* A point within this share of its error of the old normal has come back to it. */
#define RETURN_SHARE 0.35
/* In the first cycles after a move, an error below this share of it is no news. */
#define AFTERSHOCK_SHARE 0.35
#define LEAST_AFTERSHOCK 72 /* Within so many points a model can be estimated again. */
/* Points away from the old normal, after which a return ends an incident and not just a spike, and
 * after which the model should know of the change. */
#define LEAST_STAY 5
#define LASTING_STAY 24
#define NORMAL_RATE 0.3 /* That normal follows the values near it at this rate. */
#define OFFSET_AFTER 10 /* An incident can show an offset only after so many points. */
#define LEAST_BIAS 0.9  /* Errors are biased if they average more deviations than this. */
#define OFFSET_RATE 0.15
/* Errors that drift while the values keep to their habit are the model's fault. */
#define LEAST_DEPARTURE 0.3 /* This is a share of the errors' average. */
/* Only this share of a cycle of an incident may be a scheduled event. */
#define BRIEF_SHARE 0.0625
#define LEAST_BRIEF 3 /* That share is at least so many points. */

/* A point as it is judged. */
typedef struct {
    double y;
    step_spread at;
    place_memory *memory;
    int place_bin;
    double widening;  /* by the doubt */
    double error;     /* without that, and from the old normal if the point has come back to it */
    double lingering; /* the same from whichever is nearer */
    double stayed;    /* if the point has come back, how many were away */
    double limit;     /* on the error's side */
    int is_scheduled; /* it is large, but such errors come at its place */
} point;

/* Each as a share of its limit. */
typedef struct {
    double of_point, of_drift, of_repeats;
} standings;

static double recalled_points(const watch *w) { return RECALLED_CYCLES * (double)w->cycle; }

static double brief_points(const watch *w)
{
    return greater(BRIEF_SHARE * (double)w->short_cycle, LEAST_BRIEF);
}

static double limit_on(const watch *w, const point *p, int side)
{
    const watch_state *s = w->state;
    const double of_tail = hwc_limit_of(&s->tails, &s->spread, &p->at, side);
    const double limit = greater(of_tail, hwc_limit_at_place(&s->places, p->place_bin));
    const int is_early = s->duration < greater(recalled_points(w), LEAST_AFTERSHOCK);
    return s->away && is_early ? greater(limit, AFTERSHOCK_SHARE * s->shift) : limit;
}

static void raise_alarm(const watch *w, const point *p, int kind, hwc_news *news)
{
    const double scale = p->widening / w->sensitivity;
    news->alarm = kind;
    news->value = p->y;
    news->expected = p->at.expected;
    news->lower = p->at.expected - scale * limit_on(w, p, BELOW);
    news->upper = p->at.expected + scale * limit_on(w, p, ABOVE);
}

static void watch_gap(const watch *w, point *p, hwc_news *news)
{
    watch_state *s = w->state;
    s->missed++;
    s->silence.length++;
    if (s->is_silent || w->sensitivity * s->silence.length <= run_limit(&s->silence)) return;
    s->is_silent = 1;
    p->widening = sqrt(1 + s->spread.doubt + doubt_of_gap(&s->spread, s->missed));
    raise_alarm(w, p, HWC_SILENT, news);
}

static void end_gap(watch_state *s)
{
    const double added = add_doubt_of_gap(&s->spread, s->missed);
    const double deviation = SCALE_PER_SIZE * s->spread.size * sqrt(added);
    if (added > 1) allow_for_move(&s->drifts[OF_DEPARTURE], LIMIT_SCORE * deviation);
    s->missed = 0;
    s->is_silent = 0;
}

/* Returns how far the repeats stand out. */
static double follow_runs(watch_state *s, double y)
{
    break_run(&s->silence);
    if (y == s->last) s->repeats.length++;
    else break_run(&s->repeats);
    s->last = y;
    return s->repeats.breaks < LEAST_BREAKS ? 0 : s->repeats.length / run_limit(&s->repeats);
}

static double large_at_normal(const watch_state *s, const point *p)
{
    return LARGE_ERROR * spread_at(&s->spread, p->memory->normal, p->y).deviation;
}

/* After an incident a point may belong to the new normal or to the old one. */
static void compare_with_normal(const watch *w, point *p)
{
    watch_state *s = w->state;
    const double from_normal = p->y - p->memory->normal, size = fabs(p->error);
    const double large = large_at_normal(s, p), stayed = s->away;
    s->away = 0;
    if (!s->recall || isnan(from_normal)) return;
    s->shift = stayed ? greater(fabs(p->at.expected - p->memory->normal), s->shift) : 0;
    if (fabs(from_normal) < size) p->lingering = from_normal;
    if (size <= large || fabs(from_normal) >= greater(RETURN_SHARE * size, large)) {
        if (fabs(from_normal) > large) s->away = stayed + 1;
        return;
    }
    p->error = from_normal;
    /* Otherwise it is back from some later burst, which raised no alarm. */
    if (2 * stayed >= s->duration) p->stayed = stayed;
    /* A season that took the incident in repeats it, for many cycles. */
    if (size > LIMIT_SCORE * p->at.deviation) s->recall = greater(s->recall, recalled_points(w));
}

/* Returns the size of its score. */
static double measure(const watch *w, point *p)
{
    watch_state *s = w->state;
    compare_with_normal(w, p);
    p->widening = sqrt(1 + s->spread.doubt);
    p->error /= p->widening;
    p->lingering /= p->widening;
    fade_doubt(&s->spread);
    p->limit = limit_on(w, p, side_of(p->error));
    const double size = fabs(p->error), deviations = size / p->at.deviation;
    s->excused = greater(s->excused - 1, 0);
    if (deviations <= MIDDLE_SCORE) return deviations;
    p->is_scheduled =
        deviations > LARGE_ERROR && size < hwc_limit_at_place(&s->places, p->place_bin);
    if (p->is_scheduled) s->excused = brief_points(w);
    const double along = (deviations - MIDDLE_SCORE) / (p->limit / p->at.deviation - MIDDLE_SCORE);
    return MIDDLE_SCORE + (LIMIT_SCORE - MIDDLE_SCORE) * along;
}

/* The point, moved so that its error is no larger than that. */
static double value_within(const point *p, double reach)
{
    return p->y - (p->error - clamp(p->error, -reach, reach));
}

static double standing_of_drift(const watch_state *s, const point *p, int drift)
{
    const drift_state *d = &s->drifts[drift];
    const double least = least_drift_limit(s, &p->at, drift);
    return is_known(d) ? fabs(d->average) / greater(d->limit[side_of(d->average)], least) : 0;
}

/* Returns how far the averages stand out. A single point moves them no more than one at its limit,
 * and what an incident has set adrift is no new one. */
static double follow_drifts(watch_state *s, const point *p)
{
    drift_state *errors = &s->drifts[OF_ERRORS], *departure = &s->drifts[OF_DEPARTURE];
    const double error = clamp(p->lingering, -p->limit, p->limit) / p->at.ratio;
    const double value = value_within(p, p->limit);
    add_difference(errors, kind_of(OF_ERRORS), p->is_scheduled ? 0 : error);
    const double from_habit = s->excused ? 0 : value - p->memory->habit;
    if (isnan(p->memory->habit)) p->memory->habit = value;
    else add_difference(departure, kind_of(OF_DEPARTURE), from_habit);
    if (!s->away) learn_habit(s, p->memory, value);
    const int is_back = s->calm >= CALM_POINTS && fabs(departure->average) <= departure->size;
    if (is_back || !s->recall) s->is_departed = 0;
    if (s->is_departed) return 0;
    const double least = LEAST_DEPARTURE * fabs(errors->average) * p->at.ratio;
    const int keeps_to_habit = is_known(departure) && fabs(departure->average) < least;
    const double of_errors = keeps_to_habit ? 0 : standing_of_drift(s, p, OF_ERRORS);
    return greater(of_errors, standing_of_drift(s, p, OF_DEPARTURE));
}

static int kind_of_incident(const watch *w, const point *p, standings found)
{
    if (w->sensitivity * found.of_repeats > 1 || is_odd_run(&w->state->repeats)) return HWC_STUCK;
    if (w->sensitivity * found.of_point > 1) return p->error > 0 ? HWC_SPIKE : HWC_DROP;
    return HWC_DRIFT;
}

/* Incidents go by the usual limits, so that what is learnt does not depend on the sensitivity. That
 * only decides which points raise an alarm. */
static void follow_incident(const watch *w, const point *p, standings found, hwc_news *news)
{
    watch_state *s = w->state;
    const double standing = greater(found.of_point, greater(found.of_drift, found.of_repeats));
    const int is_on = s->calm < CALM_POINTS, is_told = s->quiet < CALM_POINTS;
    const int recovers = p->stayed >= LEAST_STAY;
    const int goes_on = is_on && (standing > STILL_ON || is_odd_run(&s->repeats));
    const int shows = standing > 1 || goes_on || recovers;
    const int alarms = !is_told && !recovers && w->sensitivity * standing > 1;
    if (alarms) raise_alarm(w, p, kind_of_incident(w, p, found), news);
    s->quiet = alarms || recovers || (is_told && shows) ? 0 : lesser(s->quiet + 1, CALM_POINTS);
    s->calm = shows ? 0 : lesser(s->calm + 1, CALM_POINTS);
    if (shows && !is_on) s->duration = 0;
    if (shows) {
        s->is_departed = 1;
        s->recall = greater(LEAST_RECALL, recalled_points(w));
    }
    /* The errors' average would go on showing what a single point has shown already. */
    if (found.of_point > 1) s->drifts[OF_ERRORS].average = 0;
}

/* Makes a lasting step the new normal even where the model never follows it, and keeps the old. */
static void follow_normal(watch_state *s, const point *p, standings found)
{
    const int stays_away = s->away >= OFFSET_AFTER && found.of_point > STILL_ON;
    const double bias = fabs(s->drifts[OF_ERRORS].average) * p->at.ratio / p->at.deviation;
    const int is_biased = s->is_departed && s->duration >= OFFSET_AFTER && bias > LEAST_BIAS;
    if (s->offset || stays_away || is_biased) {
        s->offset += OFFSET_RATE * (p->y - p->at.expected);
        if (s->calm && !is_biased && 2 * fabs(s->offset) < p->at.deviation) s->offset = 0;
    }
    double *normal = &p->memory->normal;
    if (!s->recall || isnan(*normal)) *normal = p->at.expected;
    else if (s->calm && fabs(p->y - *normal) < large_at_normal(s, p))
        *normal += NORMAL_RATE * (p->y - *normal);
}

static void learn(const watch *w, const point *p)
{
    watch_state *s = w->state;
    const double size = fabs(p->error);
    const int is_brief = s->calm >= CALM_POINTS || s->duration < brief_points(w);
    if (size > LARGE_ERROR * p->at.deviation && is_brief && w->short_cycle > 1)
        note_at_place(&s->places, p->place_bin, size);
    const double peak = lesser(size, PEAK_GROWTH * p->limit);
    if (!p->is_scheduled)
        note_peak(&s->tails, side_of(p->error), peak / p->at.deviation, peak / p->at.ratio);
    note_edge(&s->tails, value_within(p, EDGE_GROWTH * p->limit));
    learn_from_point(w, &p->at, size);
}

static int watch_observation(const watch *w, point *p, hwc_news *news)
{
    watch_state *s = w->state;
    if (s->missed) end_gap(s);
    note_value(&s->spread, p->y);
    standings found = {.of_repeats = follow_runs(s, p->y)};
    if (!(fabs(p->at.expected) <= FURTHEST_FORECAST)) return 0;
    p->lingering = p->y - p->at.expected;
    p->error = p->lingering;
    news->score = copysign(measure(w, p), p->y - p->at.expected);
    found.of_point = fabs(p->error) / p->limit;
    /* A stuck metric says nothing of its errors. */
    const int is_stuck = found.of_repeats > 1;
    if (!is_stuck) found.of_drift = follow_drifts(s, p);
    follow_incident(w, p, found, news);
    follow_normal(s, p, found);
    if (!is_stuck) learn(w, p);
    if (p->stayed >= LASTING_STAY) return 1;
    return s->away == LASTING_STAY ? LASTING_STAY : 0;
}

int hwc_watch_closely(const watch *w, double y, double centre, hwc_news *news)
{
    watch_state *s = w->state;
    point p = {.y = y,
               .at = spread_at(&s->spread, centre + s->offset, isnan(y) ? 0 : y),
               .memory = memory_of_step(w),
               .place_bin =
                   place_bin(whole(s->in_short_cycle, w->short_cycle - 1), w->short_cycle)};
    s->recall = greater(s->recall - 1, 0);
    s->duration++;
    int age_of_change = 0;
    if (isnan(y)) watch_gap(w, &p, news);
    else age_of_change = watch_observation(w, &p, news);
    const int is_remembering = s->recall || s->offset || s->spread.doubt || s->excused;
    const int is_counting = s->missed || s->repeats.length || s->quiet < CALM_POINTS;
    s->is_settled = !is_remembering && !is_counting;
    return age_of_change;
}
