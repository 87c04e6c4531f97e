/* Scales the regressors, finds those whose effect cannot be told apart, and guesses the others. */
#include "fitting/prepare.h"

/* A column is explained by others if less than this share of its variance is left. */
#define ALIASED 1e-10
#define MOST_SWEEPS 200

/* Solves the normal equations, held as `count` rows of `count` + 1 values. `size` is what each
 * diagonal is measured against. An aliased column gets a zero and an infinite pivot. */
static void solve_normal(double *rows, int count, const double *size, double *solution)
{
    const int width = count + 1;
    for (int i = 0; i < count; i++) {
        double *pivot = rows + i * width;
        if (!(pivot[i] > ALIASED * size[i])) pivot[i] = HUGE_VAL;
        for (int r = i + 1; r < count; r++) {
            const double share = rows[r * width + i] / pivot[i];
            for (int c = i + 1; c < width; c++) rows[r * width + c] -= share * pivot[c];
        }
    }
    for (int i = count - 1; i >= 0; i--) {
        const double *row = rows + i * width;
        solution[i] = (row[count] - dot(row + i + 1, solution + i + 1, count - i - 1)) / row[i];
    }
}

/* Regresses the changes of y over `lag` steps on those of the regressors, with an intercept. The
 * columns have a spread of 1, so changes that are mere rounding count as none. */
static void guess_coefficients(const prepared *s, int count, int64_t lag)
{
    const int width = count + 1;
    double *rows = s->scratch, *mean = rows + count * width, *deviation = mean + width, seen = 0;
    fill(rows, 0, (count + 1) * width);
    for (int64_t t = lag; t < s->length; t++) {
        deviation[count] = s->y[t] - s->y[t - lag];
        if (isnan(deviation[count])) continue;
        for (int j = 0; j < count; j++)
            deviation[j] = s->regressors[t * count + j] - s->regressors[(t - lag) * count + j];
        const double share = 1 / ++seen;
        for (int j = 0; j < width; j++) {
            deviation[j] -= mean[j];
            mean[j] += deviation[j] * share;
        }
        for (int i = 0; i < count; i++) {
            const double own = deviation[i] * (1 - share);
            for (int j = i; j < width; j++) rows[i * width + j] += own * deviation[j];
        }
    }
    for (int i = 0; i < count; i++)
        for (int j = 0; j < i; j++) rows[i * width + j] = rows[j * width + i];
    double *size = mean;
    for (int j = 0; j < count; j++) size[j] = fmax(rows[j * width + j], seen);
    solve_normal(rows, count, size, s->coefficients);
}

/* Takes each phase's mean out of the observed points, and returns the sum of squares it removed. */
static double remove_phases(double *x, const double *y, int64_t length, int64_t period)
{
    double removed = 0;
    for (int64_t phase = 0; phase < period; phase++) {
        double sum = 0, seen = 0;
        for (int64_t t = phase; t < length; t += period)
            if (!isnan(y[t])) {
                sum += x[t];
                seen++;
            }
        for (int64_t t = phase; t < length; t += period)
            if (!isnan(y[t])) x[t] -= sum / seen;
        if (seen) removed += sum * sum / seen;
    }
    return removed;
}

/* Leaves what the level and the seasons cannot take up. Several seasons take turns. */
static void remove_seasons(const span *own, double *x, const double *y, int64_t length)
{
    const double size = quick_dot(x, x, length);
    for (int sweep = 0; sweep < (own->seasons > 1 ? MOST_SWEEPS : own->seasons); sweep++) {
        double removed = 0;
        for (int k = 0; k < own->seasons; k++)
            removed += remove_phases(x, y, length, own->period[k]);
        if (removed <= 1e-4 * ALIASED * size) break;
    }
}

span hwc_span_of(const hwc_model *models, int count, int64_t length)
{
    span own = {.seasons = 0};
    for (const hwc_model *model = models; model < models + count; model++) {
        if (model->initial == HWC_GIVEN || (count > 1 && length < 2 * longest_period(model)))
            continue;
        own.line |=
            model->trend == HWC_ADD && model->lower[HWC_PHI] == 1 && model->season != HWC_MUL;
        if (model->season != HWC_ADD || model->seasons <= own.seasons) continue;
        own.seasons = model->seasons;
        memcpy(own.period, model->period, sizeof own.period);
    }
    return own;
}

void hwc_find_aliases(const span *own, const double *y, const double *raw, int count,
                      int64_t length, double *aliased, double *scratch)
{
    /* Gram-Schmidt, on the line if there is one and then on the columns. */
    double *basis = scratch;
    for (int j = -own->line; j < count; j++) {
        double *x = basis, largest = 0;
        for (int64_t t = 0; t < length; t++) {
            x[t] = isnan(y[t]) ? 0 : j < 0 ? (double)t : raw[t * count + j];
            largest = greater(fabs(x[t]), largest);
        }
        for (int64_t t = 0; largest && t < length; t++) x[t] /= largest;
        const double rounding = 1e-28 * quick_dot(x, x, length);
        remove_phases(x, y, length, 1);
        remove_phases(x, y, length, 1);
        const double size = quick_dot(x, x, length);
        remove_seasons(own, x, y, length);
        for (const double *other = scratch; other < x; other += length) {
            const double share = quick_dot(x, other, length);
            for (int64_t t = 0; t < length; t++) x[t] -= share * other[t];
        }
        const double left = quick_dot(x, x, length);
        const int is_aliased = !(left > ALIASED * size + rounding);
        if (j >= 0) aliased[j] = is_aliased;
        if (is_aliased) continue;
        for (int64_t t = 0; t < length; t++) x[t] /= sqrt(left);
        basis += length;
    }
}

void hwc_prepare_regressors(const hwc_model *model, const double *raw, const double *left_out,
                            prepared *s, units *in)
{
    const int count = model->regressors;
    const int64_t n = s->length;
    /* Only an additive level that is free to move can absorb a shift. */
    const int shifts =
        model->initial == HWC_ESTIMATED && model->trend != HWC_MUL && model->season != HWC_MUL;
    for (int j = 0; j < count; j++) {
        /* Sums of deviations from the first value, so that a constant column stays exactly so. */
        double origin = NAN, sum = 0, spread = 0, seen = 0;
        for (int64_t t = 0; t < n && isnan(origin); t++)
            if (!isnan(s->y[t])) origin = raw[t * count + j];
        for (int64_t t = 0; t < n; t++)
            if (!isnan(s->y[t])) {
                sum += raw[t * count + j] - origin;
                seen++;
            }
        const double mean = origin + sum / seen;
        for (int64_t t = 0; t < n; t++)
            if (!isnan(s->y[t])) spread += fabs(raw[t * count + j] - mean);
        const double shift = shifts ? mean : 0;
        in->shift[j] = shift;
        in->spread[j] = spread / seen > 1 / HWC_MAX_MAGNITUDE ? spread / seen : 1;
        const double inverse = 1 / in->spread[j];
        for (int64_t t = 0; t < n; t++)
            s->regressors[t * count + j] =
                isnan(s->y[t]) || left_out[j] ? 0 : (raw[t * count + j] - shift) * inverse;
    }
    guess_coefficients(s, count, shortest_period(model));

    int positive = 1;
    for (int64_t t = 0; t < n; t++) {
        s->net[t] = s->y[t] - dot(s->regressors + t * count, s->coefficients, count);
        positive &= !(s->net[t] <= 0);
    }
    if (is_multiplicative(model) && !positive) {
        fill(s->coefficients, 0, count);
        copy(s->net, s->y, n);
    }
}
