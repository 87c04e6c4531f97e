/* The row of a stream. It moves through the functions that updates and forecasts use. */
#ifndef HWC_COURSE_H
#define HWC_COURSE_H

#include "candidates/row.h"
#include "smoothing/filter.h"

/* What a blend works out once, and its latest look ahead. */
typedef struct {
    row_plan plan;
    void *memos[HWC_MAX_CANDIDATES];
    double table[KNOTS];
} blend_work;

typedef struct {
    const hwc_pool *pool; /* or NULL for the blend */
    const hwc_blend *blend;
    blend_work *work;
    double *row;
    int64_t width;
    int regressors;
    /* Its model is NULL unless there is only one, with neither regressors nor a transform. */
    plain_filter simple;
} course;

/* For a pool, or else a blend. The size is that of the memory that it is opened in, in doubles. */
void hwc_plan_course(course *c, const hwc_pool *pool, const hwc_blend *blend);
int64_t hwc_course_size(const course *c);
void hwc_open_course(course *c, const double *row, double *memory);

void hwc_copy_row(const course *c, double *row);

/* The shortest and the longest period; 1 for none. */
typedef struct {
    int64_t shortest, longest;
} period_range;
period_range hwc_periods_of(const course *c);

/* The mean of the next point. */
double hwc_look_ahead(const course *c, const double *regressors);

/* Its interval. Without regressors a blend goes by its latest look ahead. */
hwc_bounds hwc_bounds_ahead(const course *c, const hwc_request *request);

/* Returns a status, and changes nothing. */
int hwc_course_refusal(const course *c, double y, const double *regressors, double *fault);

/* The point must be one that is not refused. */
void hwc_move_on(course *c, double y, const double *regressors);

/* Stores the variance that 1, 2, 4 and so on missed steps add to the next error, as a multiple of
 * its own. Returns the outcome of a call. */
int hwc_measure_doubt(const course *c, int count, double *added);

#endif
