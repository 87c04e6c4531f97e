/* Brings a series and its regressors to a size of about 1, and parameters back from there. */
#include "fitting/prepare.h"
#include "smoothing/boxcox.h"

/* A pivot below this share of its diagonal marks a column that the earlier ones explain. */
#define ALIASED 1e-11

/* Solves the normal equations, held as `count` rows of `count` + 1 values. Returns the first
 * aliased column or -1; aliased columns get a zero. */
static int solve_normal(double *rows, int count, double *solution)
{
    const int width = count + 1;
    int aliased = -1;
    for (int i = 0; i < count; i++) solution[i] = rows[i * width + i];
    for (int i = 0; i < count; i++) {
        double *pivot = rows + i * width;
        if (!(pivot[i] > ALIASED * solution[i])) {
            if (aliased < 0) aliased = i;
            pivot[i] = HUGE_VAL;
        }
        for (int r = i + 1; r < count; r++) {
            const double share = rows[r * width + i] / pivot[i];
            for (int c = i + 1; c < width; c++) rows[r * width + c] -= share * pivot[c];
        }
    }
    for (int i = count - 1; i >= 0; i--) {
        const double *row = rows + i * width;
        solution[i] = (row[count] - dot(row + i + 1, solution + i + 1, count - i - 1)) / row[i];
    }
    return aliased;
}

/* Regresses the changes of y over `lag` steps on those of the regressors, with an intercept.
 * A lag of 0 takes the values themselves. */
static int regress(const prepared *s, int count, int64_t lag, double *solution)
{
    const int width = count + 1;
    double *rows = s->scratch, *mean = rows + count * width, *deviation = mean + width, seen = 0;
    fill(rows, 0, (count + 1) * width);
    for (int64_t t = lag; t < s->length; t++) {
        deviation[count] = s->y[t] - (lag ? s->y[t - lag] : 0);
        if (isnan(deviation[count])) continue;
        for (int j = 0; j < count; j++)
            deviation[j] =
                s->regressors[t * count + j] - (lag ? s->regressors[(t - lag) * count + j] : 0);
        seen++;
        for (int j = 0; j < width; j++) mean[j] += (deviation[j] -= mean[j]) / seen;
        for (int i = 0; i < count; i++)
            for (int j = 0; j < width; j++)
                rows[i * width + j] += deviation[i] * deviation[j] * (1 - 1 / seen);
    }
    return solve_normal(rows, count, solution);
}

static int prepare_regressors(const hwc_model *model, const double *raw, double *record,
                              prepared *s, units *in)
{
    const int count = model->regressors;
    const int64_t n = s->length;
    /* Only an additive level that is free to move can absorb a shift. */
    const int shifts =
        model->initial == HWC_ESTIMATED && model->trend != HWC_MUL && model->season != HWC_MUL;
    for (int j = 0; j < count; j++) {
        double mean = 0, spread = 0, seen = 0;
        for (int64_t t = 0; t < n; t++)
            if (!isnan(s->y[t])) mean += (raw[t * count + j] - mean) / ++seen;
        for (int64_t t = 0; t < n; t++)
            if (!isnan(s->y[t])) spread += fabs(raw[t * count + j] - mean) / seen;
        in->shift[j] = shifts ? mean : 0;
        in->spread[j] = spread > 1 / HWC_MAX_MAGNITUDE ? spread : 1;
        for (int64_t t = 0; t < n; t++)
            s->regressors[t * count + j] =
                isnan(s->y[t]) ? 0 : (raw[t * count + j] - in->shift[j]) / in->spread[j];
    }
    const int aliased = regress(s, count, 0, s->coefficients);
    if (aliased >= 0) return FAIL(record, HWC_COLLINEAR, .column = aliased);
    regress(s, count, shortest_period(model), s->coefficients);

    int positive = 1;
    for (int64_t t = 0; t < n; t++) {
        s->net[t] = s->y[t] - dot(s->regressors + t * count, s->coefficients, count);
        positive &= !(s->net[t] <= 0);
    }
    if (is_multiplicative(model) && !positive) {
        fill(s->coefficients, 0, count);
        copy(s->net, s->y, n);
    }
    return HWC_OK;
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
    if (model->regressors && prepare_regressors(model, regressors, record, s, in))
        return HWC_COLLINEAR;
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
