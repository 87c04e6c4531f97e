#include "reading/evidence.h"

/* The share of ordinary series that may get a false finding of each kind. */
#define BY_CHANCE 0.01
/* Real errors have longer tails than normal ones: they count as Student's, with at most this many
 * degrees of freedom. */
#define TAIL_FREEDOM 15

int hwc_is_unlikely(double log_chance, double log_tries)
{
    return log_chance + log_tries < log(BY_CHANCE);
}

/* A size z is exceeded with a chance below (1 + z^2 / freedom)^(-freedom / 2). A deviation that
 * comes from a quantile has about half as many degrees of freedom as it has errors. */
double hwc_unlikely_size(int64_t count, double estimates)
{
    const double freedom = fmin(0.5 * ((double)count - estimates), TAIL_FREEDOM);
    return sqrt(freedom * (pow((double)count / BY_CHANCE, 2 / freedom) - 1));
}

/* Stirling's series, since lgamma writes to a global. */
static double log_factorial(double n)
{
    if (n < 2) return 0;
    return n * log(n) - n + 0.5 * log(2 * PI * n) + 1 / (12 * n);
}

double hwc_log_ways(double n, double k)
{
    return log_factorial(n) - log_factorial(k) - log_factorial(n - k);
}

double hwc_log_chance_of_zeros(double given, double other_zeros, double other_sales)
{
    const double zeros = given + other_zeros;
    return hwc_log_ways(zeros, given) - hwc_log_ways(zeros + other_sales, given);
}
