/* What a simple smoother misses in each column of a matrix.
 *
 * The smoother is linear, so the errors of a weighted sum of columns are that sum of their errors.
 */
#ifndef HWC_ERRORS_H
#define HWC_ERRORS_H

#include "simd/kernels.h"

/* A level and a season, which forecast `lead` steps at a time. */
typedef struct {
    int64_t period, lead;
    double rate; /* of the level, per step */
} smoother;

typedef struct {
    smoother with;
    int64_t width; /* padded */
    int64_t place, since_origin;
    const kernel_table *kernels;
    double *memory, *rates, *level, *held, *factors, *visits;
} column_smoother;

/* Returns the outcome of a call. Whatever that is, `memory` has to be freed. */
int hwc_open_columns(column_smoother *s, smoother with, int64_t width);

/* Takes in the next row, and returns the precision of its errors, which is zero if it has none. */
double hwc_next_errors(column_smoother *s, const double *row, int is_gap, double *errors);

enum { RATES = ROW_PADDING, MOST_TARGETS = 2 };

/* Series with the same gaps. */
typedef struct {
    const double *z[MOST_TARGETS];
    int count;
    int64_t length;
    const double *weights; /* of the points */
} targets;

/* A range of rates, each with its weighted sum of absolute errors on each series. */
typedef struct {
    double rate[RATES], loss[MOST_TARGETS][RATES];
    int best;
    double log_loss; /* at the best, over all series */
    double *errors;  /* the caller's room: points by series by rates, less their means */
    double *precision;
} rate_trial;

/* Errors before `from` do not count. Returns the outcome of a call. */
int hwc_try_rates(int64_t period, int64_t lead, targets on, int64_t from, rate_trial *trial);

#endif
