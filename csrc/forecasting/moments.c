/* Point forecasts and their variances in closed form. */
#include "forecasting/moments.h"

int hwc_has_closed_form(const hwc_model *model)
{
    if (model->trend == HWC_MUL) return 0;
    if (model->season != HWC_MUL) return !(model->relative && model->ar1 && model->seasons > 1);
    return model->relative && model->seasons == 1 && !model->classic && !model->ar1 &&
           !model->regressors;
}

void hwc_point_forecast(const forecast_task *ahead, double *mean)
{
    runner r;
    runner_start_reading(&r, ahead->model, ahead->record);
    for (int64_t h = 0; h < ahead->horizon; h++) {
        mean[h] = predict(&r) + regressors_part(ahead->model, ahead->record, ahead->regressors, h);
        coast(&r);
    }
}

/* How an error of 1 shows in the values after it: the additive recursion from a state of zero.
 * Under AR(1) the state goes on absorbing the error's echo. */
static void impulse_response(const forecast_task *ahead, double *response)
{
    runner r;
    runner_start_still(&r, ahead->model->seasons, ahead->model, ahead->record, ahead->rings);
    for (int64_t h = 0; h < ahead->horizon; h++) {
        response[h] = predict(&r) + (h == 0);
        observe(&r, response[h]);
    }
}

/* Relative errors and one multiplicative season. A future value is prior * factor * (1 + e), and
 * the pair (prior, slope) times the factor of one phase follows a linear recursion whose matrix is
 * a polynomial in e, so its moments are exact. This fills in the steps of that phase; a phase of
 * -1 fills in the first cycle, where no factor has moved yet. */
static void phase_variance(const forecast_task *ahead, const runner *r, int64_t phase, double noise,
                           double *variance)
{
    const int64_t period = ahead->model->period[0];
    const double phi = r->g.phi, a = r->g.prior, b = r->g.slope;
    double q = r->s.prior, d = r->s.slope, qq = 0, qd = 0, dd = 0; /* means and covariances */
    int64_t due = phase;
    for (int64_t h = 0; h < (phase < 0 ? smaller(period, ahead->horizon) : ahead->horizon); h++) {
        const double gamma = h == due ? r->g.season[0] : 0;
        if (h == due || phase < 0) {
            const double factor = r->rings[(r->c.at[0] + (phase < 0 ? h : phase)) % period];
            variance[h] = factor * factor * (qq + noise * (qq + q * q));
            if (h == due) due += period;
        }
        /* (Q, D) = (q + phi d, phi d) is the step without an error. With one, the new pair is
         * (Q + a q e, D + b q e)(1 + gamma e): a mean, a term in e and a term in e^2 - noise. */
        const double c = noise * gamma;
        const double rows[3][2][2] = {{{1 + c * a, phi}, {c * b, phi}},
                                      {{a + gamma, gamma * phi}, {b, gamma * phi}},
                                      {{gamma * a, 0}, {gamma * b, 0}}};
        const double weight[3] = {1, noise, 2 * noise * noise};
        double next_qq = 0, next_qd = 0, next_dd = 0;
        for (int term = 0; term < 3; term++) {
            const double *u = rows[term][0], *v = rows[term][1];
            const double mqq = qq + (term ? q * q : 0), mqd = qd + (term ? q * d : 0),
                         mdd = dd + (term ? d * d : 0);
            next_qq +=
                weight[term] * (u[0] * u[0] * mqq + 2 * u[0] * u[1] * mqd + u[1] * u[1] * mdd);
            next_qd += weight[term] *
                       (u[0] * v[0] * mqq + (u[0] * v[1] + u[1] * v[0]) * mqd + u[1] * v[1] * mdd);
            next_dd +=
                weight[term] * (v[0] * v[0] * mqq + 2 * v[0] * v[1] * mqd + v[1] * v[1] * mdd);
        }
        const double next_q = rows[0][0][0] * q + phi * d;
        d = rows[0][1][0] * q + phi * d;
        q = next_q;
        qq = next_qq;
        qd = next_qd;
        dd = next_dd;
    }
}

void hwc_forecast_variance(const forecast_task *ahead, const double *mean, double *variance)
{
    const hwc_model *model = ahead->model;
    const double noise = error_variance(ahead->record);
    if (model->season == HWC_MUL && hwc_has_closed_form(model)) {
        runner r;
        runner_start_reading(&r, ahead->model, ahead->record);
        const int64_t repeated = smaller(model->period[0], ahead->horizon - model->period[0]);
        phase_variance(ahead, &r, -1, noise, variance);
        for (int64_t phase = 0; phase < repeated && !is_cancelled(ahead->cancel); phase++)
            phase_variance(ahead, &r, phase, noise, variance);
        return;
    }
    if (ahead->horizon == 1) {
        *variance = model->relative ? noise * (*mean * *mean) : noise;
        return;
    }
    if (model->relative) {
        hwc_proportional_variance(ahead, mean, noise, variance);
        return;
    }
    double *response = ahead->scratch, sum = 0;
    impulse_response(ahead, response);
    for (int64_t h = 0; h < ahead->horizon; h++) {
        sum += response[h] * response[h];
        variance[h] = noise * sum;
    }
}

void hwc_widen_variance(const forecast_task *ahead, double *variance)
{
    widening w;
    hwc_start_widening(&w, ahead->model, ahead->record, 0);
    for (int64_t h = 0; h < ahead->horizon; h++) {
        const double factor = hwc_next_widening(&w, NULL, h);
        variance[h] *= factor * factor;
    }
}
