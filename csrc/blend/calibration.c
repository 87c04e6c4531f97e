#include "blend/calibration.h"
#include "blend/spread.h"
#include "combining/combine.h"

/* Tails take more points to show than a size does: with this many they count for half. */
#define SHAPE_EVIDENCE 60
#define LARGEST_ERROR 30 /* An error counts as at most so many deviations. */

/* `measured` gets the logarithm of the errors' size at each knot. */
static void set_stretch(const trial_plan *trials, const double *errors, double *measured,
                        double *stretch)
{
    double sums[LEAD_KNOTS] = {0}, weights[LEAD_KNOTS] = {0};
    for (int q = 0; q < trials->count; q++) {
        if (!isfinite(errors[q])) continue;
        const int k = (int)trials->position[q];
        const double size = SCALE_PER_SIZE * fabs(errors[q]);
        const double far = trials->position[q] - k, near = 1 - far;
        weights[k] += near;
        sums[k] += near * size;
        weights[k + 1] += far;
        sums[k + 1] += far * size;
    }
    double nearer = 0;
    for (int k = 0; k < LEAD_KNOTS; k++) {
        /* Errors over many steps overlap. What is unknown of a lead comes from the one before. */
        const double independent = fmin(weights[k], trials->points / (1 << k));
        measured[k] = sums[k] > 0 ? log(sums[k] / weights[k]) : nearer;
        nearer += trust_in(independent) * (measured[k] - nearer);
        /* A calm spell narrows intervals only as far as the trials are trusted. */
        stretch[k] = nearer < 0 ? trials->trust * nearer : nearer;
    }
}

/* Errors of a size of about 1 have nearly a bin each, so their order takes linear time. */
static void put_in_order(const double *errors, int count, double *sorted)
{
    int bins[MOST_TRIALS], starts[2 * MOST_TRIALS + 1];
    memset(starts, 0, (size_t)(2 * count + 1) * sizeof *starts);
    for (int i = 0; i < count; i++)
        bins[i] = (int)(count * (1 + errors[i] / (1 + fabs(errors[i]))));
    for (int i = 0; i < count; i++) starts[bins[i]]++;
    for (int bin = 0, total = 0; bin < 2 * count; bin++) {
        const int own = starts[bin];
        starts[bin] = total;
        total += own;
    }
    for (int i = 0; i < count; i++) sorted[starts[bins[i]]++] = errors[i];
    for (int i = 1; i < count; i++) {
        const double error = sorted[i];
        int place = i;
        for (; place && sorted[place - 1] > error; place--) sorted[place] = sorted[place - 1];
        sorted[place] = error;
    }
}

static void set_shape(const trial_plan *trials, const double *errors, const double *measured,
                      int aims_at_median, double *shape)
{
    double sizes[MOST_TRIALS], standard[MOST_TRIALS], sorted[MOST_TRIALS], ones[MOST_TRIALS];
    double seen[KNOTS];
    hwc_stretches_of(trials, measured, sizes);
    int count = 0;
    for (int q = 0; q < trials->count; q++)
        if (isfinite(errors[q]))
            standard[count++] = clamp(errors[q] / sizes[q], -LARGEST_ERROR, LARGEST_ERROR);
    put_in_order(standard, count, sorted);
    fill(ones, 1, count);
    hwc_tabulate(sorted, ones, count, seen);
    const double centre = aims_at_median ? seen[MEDIAN] : hwc_table_mean(seen);
    const double points = fmin(trials->points, count), trust = points / (points + SHAPE_EVIDENCE);
    for (int k = 0; k < KNOTS; k++) shape[k] += trust * (seen[k] - centre - shape[k]);
}

void hwc_calibrate(const candidate *c, const trial_plan *trials, const double *z,
                   const double *cells, evidence known)
{
    const double freedom = fmax(known.points - known.estimates, 2);
    /* The trials lie within the points that were estimated on. */
    const double optimism = sqrt(fmax(known.points / freedom, 1));
    double errors[MOST_TRIALS], measured[LEAD_KNOTS];
    for (int k = 0; k < KNOTS; k++) c->state->shape[k] = student(hwc_knot_z[k], freedom);
    int any_error = 0;
    for (int q = 0; q < trials->count; q++) {
        const double *cell = cells + q * KNOTS;
        const double miss = z[target_of(trials->queries[q])] - cell[CENTRE];
        const double error = cell[DEVIATION] > 0 ? optimism * miss / cell[DEVIATION] : NAN;
        errors[q] = clamp(error, -LARGEST_ERROR, LARGEST_ERROR);
        any_error |= fabs(errors[q]) > 0;
    }
    if (!any_error) return;
    set_stretch(trials, errors, measured, c->state->stretch);
    set_shape(trials, errors, measured, known.aims_at_median, c->state->shape);
}
