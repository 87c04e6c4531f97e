#include "smoothing/stability.h"
#include "smoothing/model.h"

#define NO_LIMIT 1e6

/* The gains of the linear model. A season that never moves feeds nothing back, so it is left out
 * unless `keeps_still` is set. */
typedef struct {
    double alpha, phi;
    double room; /* 2 less alpha and the gammas */
    int seasons, longest;
    double gamma[HWC_MAX_SEASONS], period[HWC_MAX_SEASONS];
    double first_pole; /* the frequency of the longest season, or pi */
} feedback;

static feedback feedback_of(const hwc_model *model, const double *weights, int keeps_still)
{
    feedback f = {.alpha = weights[HWC_ALPHA], .phi = weights[HWC_PHI], .first_pole = PI};
    f.room = 2 - f.alpha;
    for (int k = 0; k < model->seasons; k++) {
        const double gamma = weights[HWC_GAMMA + k] * (model->classic ? 1 - f.alpha : 1);
        if (!(gamma > 0 || keeps_still)) continue;
        f.gamma[f.seasons] = gamma;
        f.room -= gamma;
        f.period[f.seasons] = (double)model->period[k];
        if (f.period[f.seasons] > f.period[f.longest]) f.longest = f.seasons;
        f.first_pole = 2 * PI / f.period[f.longest];
        f.seasons++;
    }
    return f;
}

/* |1 - phi exp(i angle)|^2 */
static double distance_at(const feedback *f, double angle)
{
    const double sine = sin(0.5 * angle);
    return (1 - f->phi) * (1 - f->phi) + 4 * f->phi * sine * sine;
}

/* Twice the lag of the loop at an angle where its real part is zero, without season `skipped`. */
static double lag_at(const feedback *f, double angle, int skipped)
{
    double lag = (f->alpha + f->room * (1 - f->phi) / (1 + f->phi)) / tan(0.5 * angle);
    for (int k = 0; k < f->seasons; k++)
        if (k != skipped) lag += f->gamma[k] / tan(0.5 * f->period[k] * angle);
    return lag;
}

/* How far an angle is from that at which the longest season cancels the others' lag. This has the
 * lag's first zero without its pole, and is nearly straight. */
static double miss_at(const feedback *f, double angle)
{
    const double turn = atan2(f->gamma[f->longest], lag_at(f, angle, f->longest));
    return angle - f->first_pole * (1 - turn / PI);
}

int hwc_is_stable(const hwc_model *model, const double *weights, double share)
{
    const feedback f = feedback_of(model, weights, 0);
    if (f.room < 0) return 0;
    const double pull = f.alpha * weights[HWC_BETA] / share * f.phi * (1 + f.phi);
    const double excess = pull - f.room * (1 - f.phi) * (1 - f.phi);
    if (!f.seasons || excess <= 0) return 1;
    const double angle = 2 * asin(sqrt(fmin(excess / (4 * f.phi * f.room), 1)));
    return angle < f.first_pole && lag_at(&f, angle, -1) > 0;
}

double hwc_largest_beta(const hwc_model *model, const double *weights)
{
    const feedback f = feedback_of(model, weights, 1);
    /* The secant method, which bisects where it would leave the bracket. */
    double low = 0.5 * f.first_pole, high = f.first_pole;
    double before = low, missed = miss_at(&f, low), angle = 0.9 * high;
    for (int round = 0; round < 100; round++) {
        const double miss = miss_at(&f, angle);
        if (fabs(miss) < 1e-14 * angle || high - low < 1e-14 * angle) break;
        *(miss < 0 ? &low : &high) = angle;
        const double next = angle - miss * (angle - before) / (miss - missed);
        before = angle;
        missed = miss;
        angle = next > low && next <= high && next != angle ? next : 0.5 * (low + high);
    }
    const double pull = fmax(f.room, 0) * distance_at(&f, angle);
    return fmin(pull / (f.alpha * f.phi * (1 + f.phi) + 1e-300), NO_LIMIT);
}
