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
            (row[count] - quick_dot(row + i + 1, coefficients + i + 1, count - i - 1)) / row[i];
    }
}

double hwc_ridge_freedom(const double *factor, const double *penalty, int count, double *freedom,
                         double *scratch)
{
    double sum = 0;
    /* That gives the diagonal of the inverse of the penalised sums. */
    hwc_dense(HWC_ANY_BACKEND)->invert_factor(factor, count, ridge_width(count), scratch, freedom);
    for (int i = 0; i < count; i++) {
        freedom[i] = at_least(1 - penalty[i] * freedom[i], 0);
        sum += freedom[i];
    }
    return sum;
}
