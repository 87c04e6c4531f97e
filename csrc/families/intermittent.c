/* Croston's method, its correction by Syntetos and Boylan, and that of Teunter, Syntetos and Babai.
 *
 * A sale occurs with some probability, and its size is lognormal. */
#include "families/family.h"

#define LEAST_WEIGHT 0.01
#define LARGEST_WEIGHT 0.5
#define GRID 12
#define LEAST_ZEROS 0.1      /* The family is a candidate only from this share of zeros on. */
#define FIRST_VARIATION 0.25 /* A size that was seen only once gets this squared variation. */

#define DEMAND(ONE, MANY)                                                                          \
    ONE(alpha)                                                                                     \
    ONE(beta)                                                                                      \
    ONE(size)                                                                                      \
    ONE(occurrence) /* TSB: its probability; the others: the mean interval */                      \
    ONE(since)      /* observations since the last sale */                                         \
    ONE(points)                                                                                    \
    ONE(sales)                                                                                     \
    ONE(size_squares) /* these three of the one-step errors */                                     \
    ONE(occurrence_squares)                                                                        \
    ONE(sse)

typedef struct {
    MEMBERS_OF(DEMAND)
} demand;

static int fields(const hwc_candidate *own, hwc_field *list)
{
    (void)own;
    const hwc_field all[] = {FIELDS_OF(DEMAND)};
    return list_fields(list, all, sizeof all);
}

static demand load(const double *record)
{
    demand d;
    memcpy(&d, record, sizeof d);
    return d;
}

static double probability_of(const hwc_candidate *own, const demand *d)
{
    if (own->method == HWC_TSB || !d->sales) return d->occurrence;
    return (own->method == HWC_SBA ? 1 - d->beta / 2 : 1) / d->occurrence;
}

/* Moves `estimate` towards its `count`th value, and adds to the squared errors. */
static void learn(const hwc_candidate *own, double weight, double count, double value,
                  double *estimate, double *squares)
{
    const double error = value - *estimate;
    if (count > 1) *squares += error * error;
    *estimate += (count == 1 || (own->warms_up && count * weight < 1) ? 1 / count : weight) * error;
}

static void take_in(const hwc_candidate *own, demand *d, double y)
{
    if (isnan(y)) return;
    const double error = y - probability_of(own, d) * d->size;
    if (d->points++) d->sse += error * error;
    d->since++;
    if (own->method == HWC_TSB)
        learn(own, d->beta, d->points, y > 0, &d->occurrence, &d->occurrence_squares);
    if (!(y > 0)) return;
    learn(own, d->alpha, ++d->sales, y, &d->size, &d->size_squares);
    if (own->method != HWC_TSB)
        learn(own, d->beta, d->sales, d->since, &d->occurrence, &d->occurrence_squares);
    d->since = 0;
}

static int update(const hwc_candidate *own, double *record, double *status, const double *z,
                  const double *regressors, int64_t length, void *memo)
{
    (void)regressors;
    (void)memo;
    int64_t faults = 0, where = 0;
    for (int64_t t = 0; t < length; t++)
        if (z[t] < 0 && !faults++) where = t;
    if (faults) FAIL(status, HWC_NEGATIVE, .position = where, .count = faults);
    demand d = load(record);
    for (int64_t t = 0; t < length && !faults; t++) take_in(own, &d, z[t]);
    memcpy(record, &d, sizeof d);
    return HWC_DONE;
}

/* The two weights have a loss each, so one pass tries a value of both. A geometric grid is
 * followed by a finer one around its best. */
static demand estimate(const hwc_candidate *own, const double *z, int64_t length, hwc_cancel cancel)
{
    demand best = {.size_squares = HUGE_VAL, .occurrence_squares = HUGE_VAL};
    double alpha = LEAST_WEIGHT, beta = LEAST_WEIGHT,
           ratio = pow(LARGEST_WEIGHT / LEAST_WEIGHT, 1.0 / (GRID - 1));
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < GRID && !is_cancelled(cancel); i++, alpha *= ratio, beta *= ratio) {
            demand d = {.alpha = clamp(alpha, LEAST_WEIGHT, LARGEST_WEIGHT),
                        .beta = clamp(beta, LEAST_WEIGHT, LARGEST_WEIGHT)};
            for (int64_t t = 0; t < length; t++) take_in(own, &d, z[t]);
            if (d.size_squares < best.size_squares) {
                best.alpha = d.alpha;
                best.size_squares = d.size_squares;
            }
            if (d.occurrence_squares < best.occurrence_squares) {
                best.beta = d.beta;
                best.occurrence_squares = d.occurrence_squares;
            }
        }
        alpha = best.alpha / ratio;
        beta = best.beta / ratio;
        ratio = pow(ratio, 2.0 / (GRID - 1));
    }
    return best;
}

static int fit(const hwc_candidate *own, const hwc_series *views, double *const *records,
               double *const *statuses, const means *with)
{
    for (int64_t i = 0; i < views->count; i++) {
        const double *z = views->values + views->start[i];
        demand d = {.alpha = own->alpha, .beta = own->beta};
        if (isnan(d.alpha + d.beta)) {
            const demand best = estimate(own, z, views->length[i], with->cancel);
            if (isnan(d.alpha)) d.alpha = best.alpha;
            if (isnan(d.beta)) d.beta = best.beta;
        }
        memcpy(records[i], &d, sizeof d);
        update(own, records[i], statuses[i], z, NULL, views->length[i], NULL);
    }
    return is_cancelled(with->cancel) ? HWC_CANCELLED : HWC_DONE;
}

/* The variance of the logarithm of a sale's size. */
static double spread_of(const demand *d)
{
    const double variation =
        d->sales > 1 ? d->size_squares / (d->sales - 1) / d->size / d->size : FIRST_VARIATION;
    return log1p(fmin(variation, 1e4));
}

static double quantile_of(const demand *d, double spread, double sale, double probability,
                          normal_quantile normal)
{
    if (!(1 - probability < sale)) return 0;
    return d->size * exp(-sqrt(spread) * normal((1 - probability) / sale) - spread / 2);
}

static double quantile(const hwc_candidate *own, const double *record, double probability)
{
    const demand d = load(record);
    return quantile_of(&d, spread_of(&d), probability_of(own, &d), probability,
                       hwc_normal_quantile);
}

static double mean(const hwc_candidate *own, const double *record)
{
    const demand d = load(record);
    return probability_of(own, &d) * d.size;
}

/* The table is scaled to the exact mean, which its few knots would miss. */
static void tabulate(const hwc_candidate *own, const demand *d, double exposure,
                     normal_quantile normal, double *table)
{
    const double usual = probability_of(own, d), spread = spread_of(d);
    const double sale = exposure == 1 ? usual : 1 - pow(1 - usual, exposure);
    for (int k = 0; k < KNOTS; k++)
        table[k] = quantile_of(d, spread, sale, hwc_knot_probability[k], normal);
    if (!table[KNOTS - 1]) table[KNOTS - 1] = d->size;
    const double rough = hwc_table_mean(table), exact = usual * d->size;
    for (int k = 0; rough > 0 && k < KNOTS; k++) table[k] *= exact / rough;
}

static int answer(const hwc_candidate *own, const double *record, const questions *asked)
{
    demand d = load(record);
    if (asked->z) d = (demand){.alpha = d.alpha, .beta = d.beta};
    const normal_quantile exact = asked->normal ? asked->normal : hwc_normal_quantile;
    const normal_quantile normal = asked->z ? hwc_rough_normal_quantile : exact;
    double exposure = 1;
    for (int64_t q = 0, t = 0; q < asked->count; q++) {
        double *cell = asked->cells + q * KNOTS;
        const double before = exposure;
        if (asked->exposures) exposure = asked->exposures[target_of(asked->queries[q])];
        if (q && t == asked->queries[q].origin && exposure == before) {
            copy(cell, cell - KNOTS, KNOTS);
            continue;
        }
        for (; t < asked->queries[q].origin; t++) take_in(own, &d, asked->z[t]);
        tabulate(own, &d, exposure, normal, cell);
        if (!d.points) cell[0] = NAN;
    }
    return HWC_DONE;
}

static evidence weigh_evidence(const hwc_candidate *own, const double *record, const void *memo)
{
    (void)memo;
    return (evidence){.points = load(record).points,
                      .estimates = !!isnan(own->alpha) + !!isnan(own->beta)};
}

static int suits(const survey *view, int nonnegative)
{
    return nonnegative && (double)view->zeros >= LEAST_ZEROS * (double)view->observed;
}

static int refusal(const hwc_candidate *own, double *record, double z, const double *regressors,
                   double *fault)
{
    (void)own;
    (void)record;
    (void)regressors;
    return z < 0 ? FAIL(fault, HWC_NEGATIVE, .count = 1) : HWC_OK;
}

const family hwc_intermittent = {
    .fields = fields,
    .fit = fit,
    .update = update,
    .answer = answer,
    .weigh_evidence = weigh_evidence,
    .quantile = quantile,
    .mean = mean,
    .suits = suits,
    .refusal = refusal,
};
