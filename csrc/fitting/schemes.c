/* Initial states that are worked out from the series and then held. */
#include "fitting/prepare.h"

/* The trend that leads from one value to another in `steps` steps. */
static double trend_between(const hwc_model *model, double from, double to, int64_t steps)
{
    if (model->trend == HWC_MUL) return pow(to / from, 1 / (double)steps);
    return model->trend ? (to - from) / (double)steps : 0;
}

static double factor_of(const hwc_model *model, double y, double level)
{
    return model->season == HWC_MUL ? y / level : y - level;
}

/* Starts the level and trend on a line. Where the model needs them positive and the line is not,
 * they start flat at the first observation. */
void hwc_set_line(const hwc_model *model, const prepared *s, line start, double *parameters)
{
    const hwc_layout at = layout_of(model);
    if (is_multiplicative(model) && !(start.level > 0 && start.level + start.slope > 0))
        start = s->opening;
    parameters[at.level] = start.level;
    parameters[at.trend] = model->trend == HWC_MUL ? 1 + start.slope / start.level
                           : model->trend          ? start.slope
                                                   : 0;
}

void hwc_apply_scheme(const hwc_model *model, prepared *s, double *parameters)
{
    const hwc_layout at = layout_of(model);
    const int64_t m = longest_period(model), span = model->initial_span;
    const double *y = s->net;
    double *level = parameters + at.level, *trend = parameters + at.trend;
    double *factors = parameters + at.factors;
    switch (model->initial) {
    case HWC_MEAN:
        hwc_set_line(model, s, (line){.level = s->overall.mean}, parameters);
        break;
    case HWC_FIRST:
        *level = y[model->trend ? 1 : 0];
        *trend = trend_between(model, y[0], *level, 1);
        break;
    case HWC_MEAN_DIFFERENCE:
        *level = y[1];
        *trend = trend_between(model, y[0], y[span - 1], span - 1);
        break;
    case HWC_FIRST_SEASON:
        *level = 0;
        for (int64_t i = 0; i < m; i++) *level += y[i];
        *level /= (double)m;
        *trend = model->trend == HWC_MUL;
        for (int64_t i = 0; i < m; i++) factors[i] = factor_of(model, y[i], *level);
        break;
    case HWC_BROCKWELL_DAVIS:
        *level = y[m];
        *trend = trend_between(model, y[0], y[m], m);
        for (int64_t j = 1; j <= m; j++)
            factors[j - 1] = factor_of(model, y[j], y[0] + (y[m] - y[0]) * (double)j / (double)m);
        break;
    case HWC_TWO_SEASONS:
        hwc_decompose(model, s, 2 * m);
        hwc_set_line(model, s, hwc_fit_line(s->scratch + m / 2, 2 * (m - m / 2), 2 * m),
                     parameters);
        copy(factors, s->factors, m);
        break;
    default:
        hwc_set_line(model, s, s->early, parameters);
        copy(factors, s->factors, at.size - at.factors);
    }
}
