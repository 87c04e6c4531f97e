#include "series/ridge.h"

ridge hwc_ridge_factor(const double *sums, const double *penalty, int count, double *factor)
{
    const int64_t width = ridge_width(count);
    const dense_kernels *dense = hwc_dense(HWC_ANY_BACKEND);
    ridge found = {0, 0};
    double product = 1;
    for (int j = 0; j <= count; j++) {
        double *row = factor + j * width;
        copy(row, sums + j * width, width);
        dense->eliminate(factor, j, width);
        const double left = found.squares = fmax(row[j], 1e-14 * sums[j * width + j]);
        if (j == count) break;
        row[j] = sqrt(left + penalty[j]);
        product *= 1 + left / penalty[j];
        if (product > 1e100) found.log_determinant += log(product), product = 1;
        const double inverse = 1 / row[j];
        for (int64_t i = j + 1; i < width; i++) row[i] *= inverse;
    }
    found.log_determinant += log(product);
    return found;
}

void hwc_ridge_solve(const double *factor, int count, double *coefficients)
{
    for (int i = count - 1; i >= 0; i--) {
        const double *row = factor + i * ridge_width(count);
        coefficients[i] =
            (row[count] - dot(row + i + 1, coefficients + i + 1, count - i - 1)) / row[i];
    }
}

double hwc_ridge_freedom(const double *factor, const double *penalty, int count, double *scratch)
{
    double freedom = count;
    /* Row i of the factor's inverse gives that diagonal of the inverse of the sums. */
    for (int i = 0; i < count; i++) {
        fill(scratch, 0, count);
        scratch[i] = 1;
        for (int r = i; r < count; r++) {
            const double *row = factor + r * ridge_width(count), own = scratch[r] / row[r];
            for (int c = r + 1; c < count; c++) scratch[c] -= own * row[c];
            freedom -= penalty[i] * own * own;
        }
    }
    return fmax(freedom, 0);
}
