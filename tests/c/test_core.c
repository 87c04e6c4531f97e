/* Tests of the C core without Python, so that they run under sanitizers and emulators. */
#include <stdio.h>

#include "candidates/row.h"
#include "check.h"
#include "effects/dates.h"
#include "simd/vec.h"
#include "smoothing/stability.h"

enum { SERIES = 13, LONGEST = 90, HORIZON = 15, REGRESSORS = 2 };

static int passed, failed;
static double values[SERIES * LONGEST], inputs[SERIES * LONGEST * REGRESSORS];
static int64_t starts[SERIES], lengths[SERIES], rows[SERIES];

void count_check(int holds, const char *file, int line, const char *condition)
{
    if (holds) passed++;
    else failed++;
    if (!holds) printf("%s:%d: %s\n", file, line, condition);
}

double uniform(void)
{
    static uint64_t seed = 1;
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (double)(seed >> 11) / 9007199254740992.0;
}

/* The first three series are empty, too short and all missing; the rest have a season of 4. */
static hwc_series make_series(void)
{
    for (int i = 0; i < SERIES; i++) {
        rows[i] = i;
        starts[i] = i * LONGEST;
        lengths[i] = i < 2 ? i : LONGEST - 5 * i;
        for (int t = 0; t < LONGEST; t++) {
            const int at = i * LONGEST + t;
            const int missing = i == 2 || (i % 2 && t % 17 == 16);
            values[at] = missing ? NAN : (50 + 0.3 * t) * (1 + 0.1 * (t % 4)) + 3 * uniform();
            if (t % 40 == 20 && i > 4) values[at] += 30;
            for (int j = 0; j < REGRESSORS; j++) inputs[at * REGRESSORS + j] = uniform();
        }
    }
    return (hwc_series){values, inputs, starts, lengths, rows, SERIES};
}

/* Each digit of `code`, in a mixed base, picks one feature. */
static hwc_model make_model(int code)
{
    hwc_model model = {.period = {4, 3}, .initial_span = 4, .loss_horizon = 1};
    model.trend = code % 3;
    code /= 3;
    model.season = code % 3;
    code /= 3;
    model.relative = code % 2;
    code /= 2;
    model.classic = code % 2;
    code /= 2;
    model.robust = code / 3;
    code %= 3;
    model.seasons = model.season ? 1 + (code == 1) : 0;
    model.ar1 = code == 2;
    if (code == 2) {
        model.loss_horizon = 5;
        model.regressors = REGRESSORS;
    }
    model.upper[HWC_ALPHA] = 1;
    model.upper[HWC_GAMMA] = 1;
    model.upper[HWC_GAMMA + 1] = 1;
    model.upper[HWC_BETA] = model.trend != 0;
    model.coupled[HWC_BETA] = 1;
    model.coupled[HWC_GAMMA] = 1;
    model.coupled[HWC_GAMMA + 1] = 1;
    model.lower[HWC_PHI] = model.trend && code ? 0.8 : 1;
    model.upper[HWC_PHI] = model.trend && code ? 0.98 : 1;
    model.upper[HWC_RHO] = 0.9 * model.ar1;
    return model;
}

static int check_gradient(void *context, hwc_objective *objective, int64_t size, double *x,
                          const double *lower, const double *upper, const double *scale,
                          double *loss)
{
    double gradient[32], unused[32], *worst = context;
    *loss = hwc_evaluate(objective, x, gradient);
    for (int64_t i = 0; i < size; i++) {
        if (lower[i] == upper[i]) continue;
        const double at = x[i];
        x[i] = at + 1e-7 * scale[i];
        double change = hwc_evaluate(objective, x, unused);
        x[i] = at - 1e-7 * scale[i];
        change = (change - hwc_evaluate(objective, x, unused)) / 2e-7;
        x[i] = at;
        *worst = fmax(*worst, fabs(change - gradient[i] * scale[i]) / (*loss + fabs(change)));
    }
    return 1;
}

static void test_forecasts(const hwc_pool *pool, double *table, const hwc_series *series)
{
    static double out[3][SERIES][HORIZON], shocks[101];
    const double tail = 0.1, z = 1.2815515655446004;
    for (int i = 0; i < 101; i++) shocks[i] = (i - 50) / 30.0;
    const hwc_request request = {HORIZON, inputs, 0,      1,       &tail,   &z,
                                 101,     shocks, SERIES, *out[0], *out[1], *out[2]};
    CHECK(hwc_forecast(pool, table, 0, SERIES, &request, NULL) == HWC_DONE);
    CHECK(isnan(out[0][0][0]));
    int ordered = 1;
    for (int i = 3; i < SERIES; i++)
        for (int h = 0; h < HORIZON; h++)
            ordered &= out[1][i][h] < out[0][i][h] && out[0][i][h] < out[2][i][h];
    CHECK(ordered);
    if (pool->automatic) return;

    double path[HORIZON] = {0}, history[7 * LONGEST], replayed[128];
    const double *record = table + 3 * hwc_row_size(pool);
    CHECK(hwc_simulate(pool->models, record, inputs + 3 * HORIZON * REGRESSORS, 1, HORIZON, path) ==
          HWC_DONE);
    CHECK(fabs(path[HORIZON - 1] / out[0][3][HORIZON - 1] - 1) < 1e-9);
    hwc_replay(pool->models, record, values + starts[3], inputs + starts[3] * REGRESSORS,
               lengths[3], history, replayed);
    CHECK(replayed[HWC_SSE] == record[HWC_SSE]);
    CHECK(hwc_update(pool, series, table) == HWC_DONE && record[HWC_ERRORS] > replayed[HWC_ERRORS]);
}

static void test_pool(const hwc_pool *pool, const hwc_series *series)
{
    const int64_t width = hwc_row_size(pool);
    double *expected = allocate(SERIES * width), *table = allocate(SERIES * width), worst = 0;
    hwc_effort effort = {0, 0};
    CHECK(hwc_fit(pool, series, expected, HWC_SCALAR, NULL, &effort, NULL) == HWC_DONE);
    CHECK(expected[HWC_STATUS] == HWC_EMPTY && expected[width + HWC_STATUS] == HWC_TOO_SHORT);
    CHECK(expected[2 * width + HWC_STATUS] == HWC_ALL_MISSING);
    for (int backend = HWC_SCALAR + 1; backend < HWC_BACKENDS; backend++) {
        if (!hwc_backend_lanes(backend)) continue;
        CHECK(hwc_fit(pool, series, table, backend, NULL, &effort, NULL) == HWC_DONE);
        CHECK(!memcmp(table, expected, (size_t)(SERIES * width) * sizeof(double)));
    }
    const hwc_minimizer checker = {check_gradient, &worst};
    CHECK(hwc_fit(pool, series, table, HWC_SCALAR, &checker, &effort, NULL) == HWC_DONE);
    CHECK(worst > 0 && worst < 1e-4);
    const int stop = 1;
    CHECK(hwc_fit(pool, series, table, HWC_ANY_BACKEND, NULL, &effort, &stop) == HWC_CANCELLED);
    test_forecasts(pool, expected, series);
    free(expected);
    free(table);
}

/* With no season, one and two, each with and without leads: every sweep that does not clip. */
static void test_trimmed_models(const hwc_series *series)
{
    for (int code = 0; code < 6; code++) {
        hwc_model model = make_model(code / 2 ? 4 : 1);
        model.seasons = code / 2;
        model.loss_horizon = code % 2 ? 5 : 1;
        model.robust = 1;
        model.trims = 1;
        model.ar1 = 1;
        model.upper[HWC_RHO] = 0.9;
        test_pool(&(hwc_pool){.models = &model, .count = 1}, series);
    }
}

/* Against a walk through the months, from Monday, 1 January 1900, past two centuries' leap rules.
 */
static void test_dates(void)
{
    const hwc_calendar calendar = {1, 1, 0x7f, .learns_dates = 1};
    int64_t day = -25571;
    int agree = weekday_of(day) == 0;
    for (int year = 1900; year < 2402; year++) {
        const int is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        const int lengths_of_months[] = {31, 28 + is_leap, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
        for (int month = 0; month < 12; month++) {
            for (int place = 0; place < lengths_of_months[month]; place++, day++) {
                int found[MOST_OCCASIONS];
                const int count = hwc_occasions_of(&calendar, day, found);
                const int left = lengths_of_months[month] - 1 - place;
                agree &= found[0] == HWC_FIRST_MONTH_DAY + place;
                agree &= found[1] == HWC_FIRST_DATE + 31 * month + place;
                agree &= left < 3 ? count == 3 && found[2] == HWC_MONTH_END + left : count == 2;
            }
        }
    }
    CHECK(agree);
}

/* Every family on every scale, with regressors, dates and a year: the same bits on each back end.
 */
static void test_blend(const hwc_series *series)
{
    hwc_model first = make_model(4), others[] = {make_model(3), make_model(4 + 108)};
    const hwc_pool plain = {&first, 1, .automatic = 1, .combines = 1, .blended = 1};
    const hwc_pool further = {others, 2, .automatic = 1, .combines = 1, .blended = 1};
    const hwc_candidate candidates[] = {
        {HWC_SMOOTHERS, .seasons = 1, .period = {4}, .pool = &plain},
        {HWC_SMOOTHERS, HWC_LOG, .year = 20.5, .seasons = 1, .period = {4}, .pool = &further},
        {HWC_WAVELET, HWC_LOG, .seasons = 1, .period = {4}, .levels = 1},
        {HWC_EMPIRICAL, .seasons = 1, .period = {4}, .memory = 24, .half_life = 8},
        {HWC_EMPIRICAL, .memory = 12, .half_life = 2},
        {HWC_INTERMITTENT, .keeps_zeros = 1, .alpha = NAN, .beta = NAN, .warms_up = 1}};
    const int64_t days[] = {20, 61, 62}, names[] = {0, 0, 1}, ticks[SERIES] = {0};
    const hwc_calendar calendar = {1, 1, 0x7f, 1, 3, days, names, 2, 1};
    const hwc_blend blend = {candidates, 6, REGRESSORS, 70, 60, 0, calendar};
    const int64_t width = hwc_plan_row(&blend).width;
    double *expected = allocate(SERIES * width), *table = allocate(SERIES * width);
    hwc_effort effort = {0, 0};
    CHECK(hwc_blend_fit(&blend, series, ticks, expected, HWC_SCALAR, &effort, NULL) == HWC_DONE);
    CHECK(hwc_blend_fit(&blend, series, ticks, table, HWC_ANY_BACKEND, &effort, NULL) == HWC_DONE);
    CHECK(!memcmp(table, expected, (size_t)(SERIES * width) * sizeof(double)));
    int64_t stale[SERIES];
    CHECK(hwc_blend_review(&blend, series, table, stale) == HWC_DONE);
    CHECK(stale[SERIES - 1] && !hwc_blend_is_overdue(&blend, table + (SERIES - 1) * width));
    CHECK(hwc_blend_update(&blend, series, table) == HWC_DONE);
    CHECK(hwc_blend_is_overdue(&blend, table + (SERIES - 1) * width));

    static double out[3][SERIES][HORIZON];
    const double tail = 0.1, z = 1.2815515655446004;
    const hwc_request request = {HORIZON, inputs, 1,      1,       &tail,   &z,
                                 0,       NULL,   SERIES, *out[0], *out[1], *out[2]};
    CHECK(hwc_blend_forecast(&blend, expected, 0, SERIES, &request, NULL) == HWC_DONE);
    int near = isnan(out[0][0][0]);
    for (int i = 3; i < SERIES; i++) {
        const double truth =
            (50 + 0.3 * (double)lengths[i]) * (1 + 0.1 * (double)(lengths[i] % 4)) + 1.5;
        near = near && out[1][i][0] < out[2][i][0] && fabs(out[0][i][0] - truth) < 10;
    }
    CHECK(near);
    free(expected);
    free(table);
}

static void test_tables(void)
{
    double worst = 0, table[KNOTS], mean = 0;
    for (double z = -8; z < 5; z += 0.01)
        worst = fmax(worst, fabs(hwc_normal_quantile(hwc_normal_probability(z)) - z));
    CHECK(worst < 1e-8);
    for (int k = 0; k < KNOTS; k++) table[k] = exp(hwc_knot_z[k]);
    for (double z = -9; z < 9; z += 1e-4)
        mean += 1e-4 * hwc_table_at(table, z) * exp(-z * z / 2) / 2.5066282746310002;
    CHECK(fabs(mean - hwc_table_mean(table)) < 1e-7);
}

/* The edge that the search keeps to is the one that the test of stability finds. */
static void test_stability(void)
{
    int agree = 1;
    for (int i = 0; i < 20000; i++) {
        const hwc_model model = {.seasons = 1 + i % 2, .period = {2 + i % 29, 31 + i % 5}};
        double weights[HWC_WEIGHTS] = {0};
        weights[HWC_ALPHA] = 0.01 + 0.99 * uniform();
        weights[HWC_PHI] = i % 3 ? 1 : 0.8 + 0.2 * uniform();
        for (int k = 0; k < 2; k++) weights[HWC_GAMMA + k] = 0.49 * pow(uniform(), 4) + 1e-9;
        weights[HWC_BETA] = hwc_largest_beta(&model, weights);
        agree &=
            hwc_is_stable(&model, weights, 1 + 1e-7) && !hwc_is_stable(&model, weights, 1 - 1e-7);
    }
    CHECK(agree);
}

static void test_elementary_functions(void)
{
    double worst = 0;
    for (int i = 0; i < 100000; i++) {
        const double x = (i % 2 ? 1400 : 1) * (uniform() - 0.5), y = exp(x);
        worst = fmax(worst, fmax(fabs(vexp(x) / y - 1), fabs(vlog(y) / log(y) - 1)));
    }
    CHECK(worst < 1e-15);
}

static void test_periods_and_kalman(const hwc_series *series)
{
    int64_t periods[SERIES];
    CHECK(hwc_detect_periods(series, periods) == HWC_DONE);
    CHECK(periods[0] == 1 && periods[2] == 1 && periods[3] == 4 && periods[4] == 4);

    const double angles[] = {1.5707963267948966, 3.141592653589793}, *y = values + starts[3];
    const int64_t seasons[] = {0, 0}, n = lengths[3];
    const hwc_structure structure = {1, 2, angles, seasons};
    double variances[] = {NAN, NAN, 0, NAN}, state[6] = {0}, covariance[36] = {0}, out[5][LONGEST];
    int converged = 0;
    for (int i = 0; i < 6; i++) covariance[7 * i] = 1e7;
    CHECK(hwc_kalman_fit(&structure, variances, y, n, covariance, &converged, NULL) == HWC_DONE);
    CHECK(converged && variances[0] > 0.3 && variances[0] < 1.2); /* the true one is 0.75 */
    CHECK(hwc_kalman_filter(&structure, variances, y, n, 0, state, covariance, out[0], out[1],
                            (double *)out + 2 * LONGEST, NULL) == HWC_DONE);
    CHECK(fabs(out[0][n - 1] - y[n - 1]) < 4);
}

int main(void)
{
    const hwc_series series = make_series();
    for (int code = 0; code < 3 * 3 * 2 * 2 * 3 * 2; code++) {
        const hwc_model model = make_model(code);
        test_pool(&(hwc_pool){.models = &model, .count = 1}, &series);
    }
    const hwc_model candidates[] = {make_model(0), make_model(1), make_model(3), make_model(4),
                                    make_model(16)};
    test_pool(&(hwc_pool){candidates, 5, .automatic = 1, .combines = 1}, &series);
    hwc_model strided = make_model(4);
    strided.loss_horizon = 7;
    strided.loss_stride = 3;
    test_pool(&(hwc_pool){.models = &strided, .count = 1}, &series);
    test_trimmed_models(&series);
    test_dates();
    test_blend(&series);
    test_tables();
    test_stability();
    test_elementary_functions();
    test_periods_and_kalman(&series);
    test_kernels();

    printf("lanes of the back ends tested:");
    for (int backend = 0; backend < HWC_BACKENDS; backend++)
        if (hwc_backend_lanes(backend)) printf(" %d", hwc_backend_lanes(backend));
    printf("\n%d passed, %d failed\n", passed, failed);
    return failed != 0;
}
