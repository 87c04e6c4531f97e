/* Takes one series from its reading, through its effects, to the view of each candidate. */
#ifndef HWC_VIEWS_H
#define HWC_VIEWS_H

#include "candidates/view.h"
#include "effects/day_index.h"

/* A series on its way. Positions count from the origin of its window. */
typedef struct {
    double *row;
    const double *y, *regressors;
    int64_t length;
    int64_t last_gap;     /* steps after that length */
    int64_t tick;         /* of its first point, if it has dates */
    double *points;       /* as the reading hands them on */
    int64_t start, count; /* the end of them that candidates see */
    double *views[HWC_MAX_CANDIDATES];
    effect *effects; /* in that end */
} series_task;

/* The views need so many values for each point of the window. */
enum { VIEWS_SCRATCH = 2 * LINKS + 1 };

/* What the series of a call share. Those on the same dates find the calendar's work done. */
typedef struct {
    day_index by_day;
    year_columns year;
    double *scratch;
    hwc_cancel cancel;
} shared_work;

/* Marks the candidates that do not suit the series. Returns the outcome of a call. */
int hwc_prepare_views(const row_plan *plan, const series_task *s, shared_work *common);

static inline setting recent_setting(const row_plan *plan, const series_task *s)
{
    const series_effects effects = effects_of(plan, s->row);
    const double *x = regressors_at(plan->blend->regressors, s->regressors, s->start);
    return (setting){{s->start, s->count, x}, has_effects(&effects) ? s->effects : NULL};
}

#endif
