/* Brings a series to a size of about 1, and parameters back from there. */
#include "fitting/prepare.h"
#include "smoothing/boxcox.h"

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

int hwc_prepare(const hwc_model *model, const double *y, const double *regressors, int64_t length,
                double *record, prepared *s, units *in)
{
    s->length = length;
    if (model->boxcox) {
        for (int64_t t = 0; t < length; t++) s->y[t] = transform(model, record, y[t]);
        y = s->y;
    }
    s->has_gaps = choose_units(model, y, length, in);
    if (!(in->scale <= 4 * HWC_MAX_MAGNITUDE && in->scale >= 1 / HWC_MAX_MAGNITUDE))
        return FAIL(record, HWC_MAGNITUDE);
    const double center = in->center, scale = in->scale;
    for (int64_t t = 0; t < length; t++) s->y[t] = (y[t] - center) / scale;
    if (model->regressors)
        hwc_prepare_regressors(model, regressors, record + left_out_at(model), s, in);
    if (model->initial != HWC_TWO_SEASONS) hwc_decompose(model, s, length);
    return HWC_OK;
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
