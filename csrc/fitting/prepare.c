/* Brings a series to a size of about 1, and parameters back from there. */
#include "fitting/prepare.h"
#include "base/gaps.h"
#include "series/medians.h"
#include "smoothing/boxcox.h"

/* This is in the optimiser's units. Without it, rounding would pass for the noise of an exact
 * series. */
#define LEAST_FIRST_SCALE 1e-3

/* A search that allows for gaps is several times slower. What they add to the errors grows about as
 * their squared lengths, and below this share of the observations it hardly moves a weight. */
#define TELLING_SHARE 0.25

/* Trims `s->net` for the starting values; by ratios if the model multiplies. Returns the size of
 * its noise, in the units of the model's errors. */
static double trim(const hwc_model *model, prepared *s)
{
    const int64_t n = s->length, period = longest_period(model);
    int by_ratios = is_multiplicative(model);
    for (int64_t t = 0; t < n; t++) by_ratios &= !(s->net[t] <= 0);
    if (!by_ratios) return hwc_trim_outliers(s->net, n, period, s->ties, s->scratch);
    const double plain = hwc_robust_noise(s->net, n, period, s->ties, s->scratch);
    for (int64_t t = 0; t < n; t++) s->net[t] = log(s->net[t]);
    const double of_logs = hwc_trim_outliers(s->net, n, period, s->ties, s->scratch);
    for (int64_t t = 0; t < n; t++) s->net[t] = exp(s->net[t]);
    return model->relative ? of_logs : plain;
}

/* Sums of deviations from the first value, so that a constant series stays exactly constant.
 * Returns whether there are gaps. */
static int choose_units(const hwc_model *model, const double *z, int64_t length, units *in)
{
    double sum = 0, spread = 0, seen = 0, origin = NAN;
    for (int64_t t = 0; t < length && isnan(origin); t++) origin = z[t];
    for (int64_t t = 0; t < length; t++) {
        if (isnan(z[t])) continue;
        sum += z[t] - origin;
        spread += fabs(z[t] - origin);
        seen++;
    }
    const double mean = origin + sum / seen;
    in->center = is_multiplicative(model) ? 0 : mean;
    in->scale = is_multiplicative(model) ? mean : spread > 0 ? spread / seen : 1;
    return seen < (double)length;
}

/* If trimming has left a constant, the outliers alone tell the units. */
static void allow_for_flatness(const hwc_model *model, const double *y, const prepared *s,
                               units *in)
{
    if (is_multiplicative(model)) return;
    double furthest = 0;
    for (int64_t t = 0; t < s->length; t++) {
        if (fabs(s->net[t] - in->center) > 0) return;
        furthest = greater(fabs(y[t] - in->center), furthest);
    }
    if (furthest > 0) in->scale = fmax(LEAST_FIRST_SCALE * furthest, 1 / HWC_MAX_MAGNITUDE);
}

int hwc_prepare(const hwc_model *model, const double *y, const double *regressors, int64_t length,
                double *record, prepared *s, units *in)
{
    s->length = length;
    if (model->boxcox) {
        for (int64_t t = 0; t < length; t++) s->y[t] = transform(model, record, y[t]);
        y = s->y;
    }
    double noise = 0;
    s->net = model->robust || model->regressors ? s->own_net : s->y;
    if (model->robust) {
        copy(s->net, y, length);
        noise = trim(model, s);
    }
    s->has_gaps = choose_units(model, model->robust ? s->net : y, length, in);
    if (model->robust && s->ties == NEAR_TIES) allow_for_flatness(model, y, s, in);
    if (!(in->scale <= 4 * HWC_MAX_MAGNITUDE && in->scale >= 1 / HWC_MAX_MAGNITUDE))
        return FAIL(record, HWC_MAGNITUDE);
    const double center = in->center, scale = in->scale, inverse = 1 / scale;
    for (int64_t t = 0; t < length; t++) s->y[t] = (y[t] - center) * inverse;
    for (int64_t t = 0; model->robust && t < length; t++)
        s->net[t] = (s->net[t] - center) * inverse;
    if (model->trims) copy(s->y, s->net, length);
    if (!model->relative) noise /= scale;
    if (model->regressors)
        hwc_prepare_regressors(model, regressors, record + left_out_at(model), s, in);
    if (model->regressors && model->robust) noise = trim(model, s);
    s->first_scale = fmax(noise, LEAST_FIRST_SCALE);
    if (model->given_scale) s->first_scale = model->given_scale / (model->relative ? 1 : scale);
    if (model->initial != HWC_TWO_SEASONS) hwc_decompose(model, s, length);
    return HWC_OK;
}

int hwc_has_telling_gaps(const double *y, int64_t length)
{
    double squares = 0, observed = 0, run = 0;
    for (int64_t t = 0; t < length; t++) {
        run += is_gap(y[t]);
        if (isnan(y[t])) continue;
        squares += run * run;
        observed++;
        run = 0;
    }
    return squares > TELLING_SHARE * observed;
}

/* Multiplies the parts of the state that have the series' units. */
static void rescale_state(const hwc_model *model, double by, double *parameters)
{
    const hwc_layout at = layout_of(model);
    parameters[at.level] *= by;
    if (model->trend != HWC_MUL) parameters[at.trend] *= by;
    for (int64_t i = at.factors; model->season == HWC_ADD && i < at.size; i++) parameters[i] *= by;
}

void hwc_to_units(const hwc_model *model, const units *in, double *parameters)
{
    parameters[layout_of(model).level] -= in->center;
    rescale_state(model, 1 / in->scale, parameters);
}

void hwc_from_units(const hwc_model *model, const units *in, double *parameters)
{
    const hwc_layout at = layout_of(model);
    rescale_state(model, in->scale, parameters);
    parameters[at.level] += in->center;
    for (int j = 0; j < model->regressors; j++) {
        parameters[at.coefficients + j] *= in->scale / in->spread[j];
        parameters[at.level] -= parameters[at.coefficients + j] * in->shift[j];
    }
}
