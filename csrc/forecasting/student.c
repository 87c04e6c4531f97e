/* Quantiles of Student's distribution. */
#include "forecasting/widening.h"

/* From here on the expansion is good to four digits, even far out. */
#define AMPLE_FREEDOM 100
#define MOST_ITERATIONS 100

/* The integral of cos^power from 0 to the angle. */
static double integrate_cosine(int power, double angle)
{
    const double c = cos(angle), s = sin(angle);
    double sum = power % 2 ? s : angle, lower = 1;
    for (int k = 2 + power % 2; k <= power; k += 2) {
        lower = k == 2 ? c : lower * c * c;
        sum = (lower * s + (k - 1) * sum) / k;
    }
    return sum;
}

/* The angle whose tangent is t over the root of the freedom has the density cos^(freedom - 1). Its
 * integral is concave, so Newton's steps close in from below. */
double hwc_exact_student(double tail, double z, double freedom)
{
    if (!(freedom < AMPLE_FREEDOM)) return student(z, freedom);
    const int power = (int)whole(freedom - 0.5, AMPLE_FREEDOM);
    const double root = sqrt(power + 1), wanted = (1 - 2 * tail) * integrate_cosine(power, PI / 2);
    double angle = atan(z / root), step = 1;
    for (int i = 0; i < MOST_ITERATIONS && step > 1e-13; i++) {
        step = (wanted - integrate_cosine(power, angle)) / pow(cos(angle), power);
        angle = lesser(angle + step, PI / 2);
    }
    return root * tan(angle);
}
