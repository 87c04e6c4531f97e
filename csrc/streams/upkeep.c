#include "streams/upkeep.h"

/* Forecasts have gone wrong once their misses outnumber this share of the points by so many. */
#define TOLERATED_MISSES 0.25
#define MOST_MISFIT 16
/* Intervals may widen with the errors, so they have also gone wrong once so many stretches in a row
 * have so many times the errors of the best one. */
#define LEAST_STRETCH 128 /* A stretch has so many points, or a cycle if that is more. */
#define POOR_STRETCHES 2
#define POOR_LOSS 1.75
/* After a change the first estimate has so many points of the new course, and each further one so
 * many times as many. */
#define LEAST_AGE 24
#define AGE_GROWTH 3
/* An estimate costs in proportion to the ring, so waits are counted in rings: that without a
 * change, and the least on average. The second holds with credit for so many estimates in a row. */
#define CALM_RINGS 8
#define LEAST_RINGS 0.5
#define MOST_CREDIT 6
#define LEAST_RING 1000 /* Below this many points an estimate gets little cheaper. */
#define MOST_STAGGER 0.25
/* This share of the points that an estimate needs has to be observed. */
#define LEAST_OBSERVED 0.25

static double ring_cost(const upkeep *u) { return (double)larger(u->size, LEAST_RING); }

static void schedule(const upkeep *u)
{
    upkeep_state *s = u->state;
    const double calm = CALM_RINGS * ring_cost(u), soon = (AGE_GROWTH - 1) * s->age;
    if (soon >= calm) s->age = 0;
    s->wait = s->stagger * (s->age ? soon : calm);
    s->stretch = 0;
    s->stretch_loss = 0;
    s->poor_run = 0;
    s->best_loss = HUGE_VAL;
}

void hwc_start_upkeep(const upkeep *u, int64_t least, int64_t age, double seed)
{
    upkeep_state *s = u->state;
    int exponent;
    const double digits = ldexp(frexp(seed, &exponent), 16);
    s->stagger = 1 + MOST_STAGGER * (digits - floor(digits));
    s->least = (double)smaller(least, u->size);
    s->age = (double)age;
    s->credit = MOST_CREDIT;
    schedule(u);
    fill(s->latest_errors, NAN, HWC_KEPT_ERRORS);
    /* Memory that is first written now does not seem to grow later. */
    fill(s->ring, NAN, u->size * (1 + u->regressors));
}

void hwc_keep_point(const upkeep *u, double y, const double *regressors, double error)
{
    upkeep_state *s = u->state;
    const int64_t slot = whole(s->slot, u->size - 1);
    double *point = s->ring + slot * (1 + u->regressors);
    s->observed += !isnan(y) - !isnan(*point);
    s->filled = lesser(s->filled + 1, (double)u->size);
    s->slot = slot + 1 < u->size ? (double)(slot + 1) : 0;
    *point = y;
    if (u->regressors) copy(point + 1, regressors, u->regressors);
    const int64_t error_slot = whole(s->error_slot, HWC_KEPT_ERRORS - 1);
    s->latest_errors[error_slot] = error;
    s->error_slot = (double)((error_slot + 1) % HWC_KEPT_ERRORS);
}

const double *hwc_kept_point(const upkeep *u, int64_t back)
{
    const int64_t slot = whole(u->state->slot, u->size - 1) - back;
    return u->state->ring + (slot < 0 ? slot + u->size : slot) * (1 + u->regressors);
}

void hwc_latest_errors(const upkeep *u, double *errors)
{
    const upkeep_state *s = u->state;
    const int64_t oldest = whole(s->error_slot, HWC_KEPT_ERRORS - 1);
    double wanted = s->age ? s->age : HUGE_VAL;
    for (int64_t i = HWC_KEPT_ERRORS; i--;) {
        errors[i] = wanted > 0 ? s->latest_errors[(oldest + i) % HWC_KEPT_ERRORS] : NAN;
        wanted -= !isnan(errors[i]);
    }
}

static void note_change(upkeep_state *s, double age)
{
    s->age = age;
    s->wait = LEAST_AGE - age;
    s->misfit = 0;
    s->misfit_age = 0;
}

static void follow_misses(upkeep_state *s, int has_missed)
{
    s->misfit = greater(s->misfit + has_missed - TOLERATED_MISSES, 0);
    s->misfit_age = s->misfit ? s->misfit_age + 1 : 0;
    if (s->misfit >= MOST_MISFIT) note_change(s, s->misfit_age);
}

static void follow_losses(const upkeep *u, double error)
{
    upkeep_state *s = u->state;
    s->stretch_loss += fabs(error);
    if (++s->stretch < (double)larger(u->cycle, LEAST_STRETCH)) return;
    s->poor_run = s->stretch_loss > POOR_LOSS * s->best_loss ? s->poor_run + 1 : 0;
    s->best_loss = lesser(s->stretch_loss, s->best_loss);
    s->stretch = 0;
    s->stretch_loss = 0;
    if (s->poor_run >= POOR_STRETCHES) s->wait = 0;
}

int hwc_falls_due(const upkeep *u, fit_evidence heard)
{
    upkeep_state *s = u->state;
    s->wait--;
    s->age += s->age > 0;
    s->credit = lesser(s->credit + 1 / (LEAST_RINGS * ring_cost(u)), MOST_CREDIT);
    follow_misses(s, heard.has_missed);
    if (heard.age_of_change) note_change(s, heard.age_of_change);
    follow_losses(u, heard.error);
    const int is_possible = s->filled >= s->least && s->observed >= LEAST_OBSERVED * s->least;
    if (s->wait > 0 || s->credit < 1 || !is_possible) return 0;
    s->credit--;
    schedule(u);
    return 1;
}
