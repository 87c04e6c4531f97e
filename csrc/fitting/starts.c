/* Where the optimiser starts. The loss has several minima, many of them on the boundary. */
#include "fitting/prepare.h"

/* Weights as shares of their ranges. */
typedef struct {
    double alpha, beta, gamma, phi;
} start_point;

#define STANDARD_STARTS 4
#define SMOOTH_STARTS 3 /* So many starts are enough where the loss is not rough. */
#define FALLBACK_STARTS 3
#define SHORT_SERIES 500

/* Of 126 points on a grid, the first three together missed the best minimum least often on M3 and
 * M1. The fourth serves the rougher losses of damped and multiplicative models. */
static const start_point standard[STANDARD_STARTS] = {
    {0.9, 0.9, 0.3, 0.3}, {0.02, 0.9, 0.7, 0.9}, {0.8, 0, 0, 0.9}, {0.5, 0.1, 0.7, 0.9}};

/* An AR(1) term or a long loss horizon favours a slow level. */
static const start_point patient[STANDARD_STARTS] = {
    {0.1, 0.02, 0.2, 0.8}, {0.8, 0, 0, 0.9}, {0.02, 0.9, 0.7, 0.9}, {0.9, 0.9, 0.3, 0.3}};

/* Tried when a standard start is infeasible, from a flat state. With no trend and a level that
 * follows the data, predictions stay positive. */
static const start_point fallback[FALLBACK_STARTS] = {
    {0.5, 0, 0, 0.5}, {0.02, 0, 0, 0.5}, {1, 0, 0, 0}};

static int is_patient(const hwc_model *model)
{
    return model->patient || model->ar1 || model->loss_horizon > 1;
}

static int is_rough(const hwc_model *model)
{
    return is_multiplicative(model) || model->lower[HWC_PHI] < 1 || is_patient(model);
}

/* The share of its range at which a season remembers the root of all its cycles. */
static double slow_gamma(const hwc_model *model, int64_t length)
{
    return sqrt((double)longest_period(model) / (double)length);
}

/* On a short series an additive season in the usual region has starts of its own, which find its
 * minima in fewer steps: a quick level, a quick slope, and a level that stands still. On a longer
 * one a gamma of zero becomes a minimum that they would not leave. */
static start_point standard_start(const hwc_model *model, int64_t length, int start)
{
    const int is_usual = model->seasons == 1 && model->coupled[HWC_GAMMA] && !model->robust &&
                         (model->coupled[HWC_BETA] || !model->trend);
    if (!is_usual || length >= SHORT_SERIES || is_rough(model) || start == SMOOTH_STARTS)
        return (is_patient(model) ? patient : standard)[start];
    const start_point seasonal[SMOOTH_STARTS] = {
        {0.92, 0.01, 0, 0}, {0.58, 0.62, 0.26, 0}, {0, 0.25, 1.5 * slow_gamma(model, length), 0}};
    return seasonal[start];
}

/* The level's rate goes by equal factors from one that remembers the whole series to 1, and the
 * lowest is zero. With each, the slope and the seasons either stand still or move slowly. */
static start_point rung_of(const hwc_model *model, int64_t length, int rung)
{
    const int levels = RUNGS / QUICKER_LEVEL, level = rung / QUICKER_LEVEL;
    const double alpha = level ? 0.5 * pow((double)length, (level + 1.0) / levels - 1) : 0;
    const double beta = rung & SLOPE_MOVES ? 0.1 : 0;
    const double gamma = rung & SEASONS_MOVE ? slow_gamma(model, length) : 0;
    return (start_point){alpha, beta, gamma, 0.9};
}

static int count_standard(const hwc_model *model)
{
    int free_weights = 0;
    for (int i = 0; i < HWC_GAMMA + model->seasons; i++)
        free_weights += model->lower[i] < model->upper[i];
    if (!free_weights) return 1;
    if (model->starts) return (int)smaller(model->starts, STANDARD_STARTS);
    return is_rough(model) ? STANDARD_STARTS : SMOOTH_STARTS;
}

/* The guarded round repeats the standard starts, and adds one whose seasons stand still: that is
 * stable with any beta. */
int hwc_count_starts(const hwc_model *model, int kind)
{
    if (kind == FALLBACK) return FALLBACK_STARTS;
    if (kind == LADDER) return RUNGS;
    int can_stand_still = kind == GUARDED;
    for (int k = 0; k < model->seasons; k++) can_stand_still &= model->lower[HWC_GAMMA + k] == 0;
    return count_standard(model) + can_stand_still;
}

static void set_state(const hwc_model *model, const prepared *s, const start_point *point, int flat,
                      double *x)
{
    const hwc_layout at = layout_of(model);
    /* A slow level has to suit the whole series, a quick one its start; so too a slope. */
    const int slow_level = point->alpha < 0.05, slow_slope = point->beta < 0.1;
    line start = slow_level ? s->overall : s->early;
    if (!model->trend || (slow_slope && !slow_level)) {
        const double slope = model->trend ? s->overall.slope : 0;
        start.level = slow_level ? start.mean : start.level + 3 * (start.slope - slope);
        start.slope = slope;
    }
    hwc_set_line(model, s, flat ? (line){.level = s->typical} : start, x);
    copy(x + at.factors, s->factors, at.size - at.factors);
    if (flat && estimates_seasons(model))
        fill(x + at.factors, model->season == HWC_MUL, at.size - at.factors);
    if (flat) fill(x + at.coefficients, 0, model->regressors);
}

int hwc_set_start(const hwc_model *model, const prepared *s, int kind, int start, double *x,
                  double *lower, double *upper)
{
    const hwc_layout at = layout_of(model);
    const int flat = kind == FALLBACK;
    const int still = kind == GUARDED && start == count_standard(model);
    const start_point point = kind == LADDER ? rung_of(model, s->length, start)
                              : flat         ? fallback[start]
                                             : standard_start(model, s->length, still ? 0 : start);
    const double shares[HWC_GAMMA] = {[HWC_ALPHA] = point.alpha,
                                      [HWC_BETA] = point.beta,
                                      [HWC_PHI] = point.phi,
                                      [HWC_RHO] = 0.75};
    for (int64_t i = 0; i < at.level; i++) {
        lower[i] = model->lower[i];
        upper[i] = still && i >= HWC_GAMMA ? 0 : model->upper[i];
        x[i] = lower[i] + (upper[i] - lower[i]) * (i < HWC_GAMMA ? shares[i] : point.gamma);
        x[i] = clamp(x[i], lower[i], upper[i]);
    }
    copy(x + at.coefficients, s->coefficients, model->regressors);
    if (model->initial == HWC_ESTIMATED) set_state(model, s, &point, flat, x);
    for (int64_t i = at.level; i <= at.trend; i++) {
        const int moves = model->initial == HWC_ESTIMATED && (i == at.level || model->trend);
        lower[i] = moves ? -HUGE_VAL : x[i];
        upper[i] = moves ? HUGE_VAL : x[i];
    }
    return kind == GUARDED && !still;
}
