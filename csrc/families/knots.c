#include "families/knots.h"

#define TAIL_SHARE 0.6 /* This share of the mean deviation is about the decay of a normal tail. */

const double hwc_knot_probability[KNOTS] = {0.001, 0.005, 0.025, 0.05,  0.1,  0.2,
                                            0.3,   0.4,   0.5,   0.6,   0.7,  0.8,
                                            0.9,   0.95,  0.975, 0.995, 0.999};
const double hwc_knot_z[KNOTS] = {-3.090232306167813,  -2.5758293035489,    -1.9599639845400538,
                                  -1.6448536269514726, -1.2815515655446008, -0.8416212335729142,
                                  -0.5244005127080407, -0.2533471031357998, 0.0,
                                  0.2533471031357998,  0.5244005127080407,  0.8416212335729142,
                                  1.2815515655446008,  1.6448536269514726,  1.9599639845400538,
                                  2.5758293035489,     3.090232306167813};

/* How much of each rise between knots, from the median up, goes into the mean: the mean over that
 * stretch of the probability of exceeding z. The last one continues for ever. */
static const double share_of_rise[MEDIAN] = {
    0.4497331398252397,  0.34912393097810496, 0.24820190333018838,  0.1461470002012428,
    0.07280502689085144, 0.0363269202696573,  0.012771256051598068, 0.00307268134347163};

double hwc_table_at(const double *table, double z)
{
    int k = z < 0 ? 0 : MEDIAN;
    while (k < KNOTS - 2 && z >= hwc_knot_z[k + 1]) k++;
    const double along = (z - hwc_knot_z[k]) / (hwc_knot_z[k + 1] - hwc_knot_z[k]);
    const double value = table[k] + along * (table[k + 1] - table[k]);
    /* Rounding must not take it past the next knot. */
    return along < 1 && value > table[k + 1] ? table[k + 1] : value;
}

double hwc_table_mean(const double *table)
{
    const double *middle = table + MEDIAN;
    double skew = 0;
    for (int k = 0; k < MEDIAN; k++)
        skew += share_of_rise[k] * ((middle[k + 1] - middle[k]) - (middle[-k] - middle[-k - 1]));
    return *middle + skew;
}

void hwc_tabulate(const double *values, const double *weights, int64_t count, double *table)
{
    double total = 0, squares = 0, mean = 0, spread = 0;
    for (int64_t i = 0; i < count; i++) {
        total += weights[i];
        squares += weights[i] * weights[i];
        mean += weights[i] * (values[i] - values[0]);
    }
    mean = values[0] + mean / total;
    /* Value i of n stands for probability i / (n + 1). */
    const double margin = 0.5 * squares / total, whole = total + 2 * margin;
    for (int64_t i = 0; i < count; i++) spread += weights[i] * fabs(values[i] - mean);
    spread /= total;
    const double first = margin + 0.5 * weights[0], last = margin + 0.5 * weights[count - 1];
    double at = first;
    for (int64_t k = 0, i = 0; k < KNOTS; k++) {
        const double sought = hwc_knot_probability[k] * whole;
        while (i + 1 < count && at + 0.5 * (weights[i] + weights[i + 1]) <= sought) {
            at += 0.5 * (weights[i] + weights[i + 1]);
            i++;
        }
        /* The tails fall off exponentially. */
        if (sought < first) table[k] = values[0] - TAIL_SHARE * spread * log(first / sought);
        else if (i + 1 == count)
            table[k] = values[i] + TAIL_SHARE * spread * log(greater(last / (whole - sought), 1));
        else
            table[k] = values[i] + (values[i + 1] - values[i]) * (sought - at) /
                                       (0.5 * (weights[i] + weights[i + 1]));
        if (k) table[k] = at_least(table[k], table[k - 1]);
    }
}

double hwc_normal_probability(double z) { return 0.5 * erfc(-z * 0.7071067811865476); }

/* The coefficients of two polynomials, from the highest power down. */
typedef struct {
    double above[8], below[8];
} rational;

static double evaluate(const rational *f, double x)
{
    double above = 0, below = 0;
    for (int k = 0; k < 8; k++) {
        above = above * x + f->above[k];
        below = below * x + f->below[k];
    }
    return above / below;
}

/* Wichura's approximations (Applied Statistics 37, 1988), which are good to 16 digits. */
double hwc_normal_quantile(double probability)
{
    static const rational middle = {
        {2509.0809287301226727, 33430.575583588128105, 67265.770927008700853, 45921.953931549871457,
         13731.693765509461125, 1971.5909503065514427, 133.14166789178437745,
         3.3871328727963666080},
        {5226.4952788528545610, 28729.085735721942674, 39307.895800092710610, 21213.794301586595867,
         5394.1960214247511077, 687.18700749205790830, 42.313330701600911252, 1}};
    static const rational near_tail = {
        {7.74545014278341407640e-4, 2.27238449892691845833e-2, 0.241780725177450611770,
         1.27045825245236838258, 3.64784832476320460504, 5.76949722146069140550,
         4.63033784615654529590, 1.42343711074968357734},
        {1.05075007164441684324e-9, 5.47593808499534494600e-4, 1.51986665636164571966e-2,
         0.148103976427480074590, 0.689767334985100004550, 1.67638483018380384940,
         2.05319162663775882187, 1}};
    static const rational far_tail = {
        {2.01033439929228813265e-7, 2.71155556874348757815e-5, 1.24266094738807843860e-3,
         2.65321895265761230930e-2, 0.296560571828504891230, 1.78482653991729133580,
         5.46378491116411436990, 6.65790464350110377720},
        {2.04426310338993978564e-15, 1.42151175831644588870e-7, 1.84631831751005468180e-5,
         7.86869131145613259100e-4, 1.48753612908506148525e-2, 0.136929880922735805310,
         0.599832206555887937690, 1}};
    const double from_half = probability - 0.5;
    if (fabs(from_half) <= 0.425)
        return from_half * evaluate(&middle, 0.180625 - from_half * from_half);
    const double depth = sqrt(-log(greater(lesser(probability, 1 - probability), 1e-300)));
    const double z =
        depth <= 5 ? evaluate(&near_tail, depth - 1.6) : evaluate(&far_tail, depth - 5);
    return copysign(z, from_half);
}

/* Formula 26.2.23 of Abramowitz and Stegun. */
double hwc_rough_normal_quantile(double probability)
{
    const double t = sqrt(-2 * log(greater(lesser(probability, 1 - probability), 1e-300)));
    const double above = 2.515517 + t * (0.802853 + t * 0.010328);
    const double below = 1 + t * (1.432788 + t * (0.189269 + t * 0.001308));
    return (t - above / below) * copysign(1, probability - 0.5);
}
