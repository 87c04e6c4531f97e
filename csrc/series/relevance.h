/* Ridge regression in which the data say how far each group of terms is shrunk, and which groups go
 * altogether (MacKay's automatic relevance determination, with a hurdle). */
#ifndef HWC_RELEVANCE_H
#define HWC_RELEVANCE_H

#include "series/ridge.h"

/* A lone term is shrunk by (1 + hurdle) / t^2, and so goes unless its t is above the root of that.
 * The evidence of a larger group varies less by chance, and its hurdle counts for less. */
typedef struct {
    int group; /* a group's terms follow one another */
    double hurdle;
} term;

/* One that is still in the regression. */
typedef struct {
    int index;
    double penalty, coefficient, freedom;
} kept_term;

typedef struct {
    const term *terms; /* of about unit size */
    int count;
    int are_distinct; /* the groups hardly overlap, so each can be judged from the first solution */
    int targets;      /* their columns follow the terms' in a square of products */
    int64_t width;    /* of such a square, and of each target's row in the arrays of this file */
    /* For each target and term, the variance of its estimate over what independent errors give. */
    const double *doubts;
    kept_term *kept; /* room for every term */
    double *room;    /* as much as the next function says */
} relevance_problem;

static inline int64_t relevance_room(int64_t width) { return (4 * width + 5) * width; }

typedef struct {
    double freedom;
    double evidence; /* twice the log of the odds against no effect */
} relevance;

/* Shrinks every term alike, and but little. */
void hwc_fit_roughly(const relevance_problem *problem, const double *sums, double *coefficients);

/* The errors behind the sums weigh as much as so many `points`. It leaves out each target that has
 * no freedom in `among`, unless that is NULL. */
void hwc_fit_relevant(const relevance_problem *problem, const double *sums, double points,
                      const relevance *among, double *coefficients, relevance *found);

/* The sum of squared errors that one target's coefficients leave. */
double hwc_squares_left(const relevance_problem *problem, const double *sums, int target,
                        const double *coefficients);

#endif
