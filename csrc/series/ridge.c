#include "series/ridge.h"

/* Column by column, so that the inner loop has no running sum and vectorises. The strict upper
 * triangle holds each finished column as a row. */
ridge hwc_ridge_factor(const double *sums, const double *penalty, int count, double *factor)
{
    const int width = count + 1;
    ridge found = {0, 0};
    double product = 1;
    copy(factor, sums, width * width);
    for (int j = 0; j <= count; j++) {
        double *column = factor + j * width;
        const double left = fmax(column[j], 1e-14 * sums[j * width + j]);
        found.squares = left;
        if (j == count) break;
        column[j] = sqrt(left + penalty[j]);
        product *= 1 + left / penalty[j];
        if (product > 1e100) found.log_determinant += log(product), product = 1;
        const double inverse = 1 / column[j];
        for (int i = j + 1; i <= count; i++) column[i] = factor[i * width + j] *= inverse;
        for (int i = j + 1; i <= count; i++) {
            double *restrict row = factor + i * width;
            const double share = column[i];
            for (int k = j + 1; k <= i; k++) row[k] -= share * column[k];
        }
    }
    found.log_determinant += log(product);
    return found;
}

void hwc_ridge_solve(const double *factor, int count, double *coefficients)
{
    const int width = count + 1;
    copy(coefficients, factor + count * width, count);
    for (int i = count - 1; i >= 0; i--) {
        coefficients[i] /= factor[i * width + i];
        for (int j = 0; j < i; j++) coefficients[j] -= factor[i * width + j] * coefficients[i];
    }
}

double hwc_ridge_freedom(const double *factor, const double *penalty, int count, double *scratch)
{
    const int width = count + 1;
    double freedom = count;
    /* Column i of the factor's inverse gives that diagonal of the inverse of the sums. */
    for (int i = 0; i < count; i++) {
        for (int r = i; r < count; r++) {
            scratch[r] = ((r == i) - dot(factor + r * width + i, scratch + i, r - i)) /
                         factor[r * width + r];
            freedom -= penalty[i] * scratch[r] * scratch[r];
        }
    }
    return fmax(freedom, 0);
}
