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
    /* For each, the variance of its estimate over what independent errors would give. */
    const double *doubts;
    int64_t width;   /* of a square of products, whose first columns are the terms */
    int target;      /* a later column */
    kept_term *kept; /* room for every term */
    double *room;    /* as much as the next function says */
} relevance_problem;

static inline int64_t relevance_room(int count)
{
    return (2 * ridge_width(count) + 4) * ridge_width(count);
}

typedef struct {
    double freedom;
    double evidence; /* twice the log of the odds against no effect */
} relevance;

/* Shrinks every term alike, and but little. */
void hwc_fit_roughly(const relevance_problem *problem, const double *sums, double *coefficients);

/* The errors behind the sums weigh as much as so many `points`. */
relevance hwc_fit_relevant(const relevance_problem *problem, const double *sums, double points,
                           double *coefficients);

/* The sum of squared errors that the coefficients leave. */
double hwc_squares_left(const relevance_problem *problem, const double *sums,
                        const double *coefficients);

#endif
