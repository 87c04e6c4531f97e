#include "series/ridge.h"

double hwc_ridge_factor(const ridge *system)
{
    const kernel_table *kernels = hwc_kernels();
    const int64_t width = system->width;
    double log_determinant = 0, product = 1;
    copy(system->factor, system->sums, system->count * width);
    for (int j = 0; j < system->count; j++) {
        double *row = system->factor + j * width;
        kernels->eliminate(system->factor, j, width);
        const double left = greater(row[j], 1e-14 * system->sums[j * width + j]);
        const double root = sqrt(left + system->penalty[j]);
        kernels->scale(row, 1 / root, j, width);
        row[j] = root;
        product *= 1 + left / system->penalty[j];
        if (product <= 1e100) continue;
        log_determinant += log(product);
        product = 1;
    }
    return log_determinant + log(product);
}

double hwc_ridge_solve(const ridge *system, int target, double *coefficients)
{
    const int count = system->count;
    double explained = 0;
    for (int i = count - 1; i >= 0; i--) {
        const double *row = system->factor + i * system->width;
        /* The next coefficient comes last, so that little waits for it. */
        double left = row[target];
        if (i + 2 < count) left -= quick_dot(row + i + 2, coefficients + i + 2, count - i - 2);
        if (i + 1 < count) left -= row[i + 1] * coefficients[i + 1];
        coefficients[i] = left * (1 / row[i]);
        explained += row[target] * row[target];
    }
    const double total = system->sums[target * (system->width + 1)];
    return greater(total - explained, 1e-14 * total);
}

double hwc_ridge_freedom(const ridge *system, double *freedom, double *scratch)
{
    double sum = 0;
    /* That gives the diagonal of the inverse of the penalised sums. */
    hwc_kernels()->invert_factor(system->factor, system->count, system->width, scratch, freedom);
    for (int i = 0; i < system->count; i++) {
        freedom[i] = at_least(1 - system->penalty[i] * freedom[i], 0);
        sum += freedom[i];
    }
    return sum;
}
