/* What a blend asks of a candidate, whatever its recursion.
 *
 * A family sees a view of the series, and knows nothing of scales, effects or closed times. */
#ifndef HWC_FAMILY_H
#define HWC_FAMILY_H

#include "base/fault.h"
#include "base/state.h"
#include "families/knots.h"
#include "series/survey.h"

/* The forecast of point `origin` + `lead`, made from the points before `origin`. */
typedef struct {
    int64_t origin, lead;
} query;

static inline int64_t target_of(query asked) { return asked.origin + asked.lead; }

/* A value that stands alone is held to this many times the size of the next. */
#define LONE_REACH 2

/* With `z`, which starts at the fit's first point, a family runs through it from its initial
 * state. Without, every origin is 0 and stands for the present. `regressors` count from the same
 * point. Queries ascend by origin, then by lead. */
typedef struct {
    const double *z, *regressors;
    const query *queries;
    int64_t count;
    double *cells; /* KNOTS values for each query; the first is NaN where there is no answer */
    void *memo;    /* NULL, or a stream's: then the one query is about the next point */
    int64_t start; /* as given to `settle`; 0 before that */
    /* NULL, or for each point the factor that its answer will get. A family of counts can then make
     * sales more frequent, and not only larger. */
    const double *exposures;
    normal_quantile normal; /* NULL for today's */
} questions;

/* A cell is a table of quantiles, unless the family leaves the shape to the blend and gives these.
 * Doubt is the variance that not knowing the model adds. */
enum { CENTRE, DEVIATION, DOUBT };

typedef struct {
    double points, estimates;
    int aims_at_median; /* its centre is one, where least squares gives a mean */
} evidence;

typedef struct {
    int backend;
    hwc_effort *effort;
    hwc_cancel cancel;
} means;

/* What a stream keeps beside a record, so that a point costs little and allocates nothing. With it,
 * `update` takes one point and `answer` one query, and both give the same bits as without. */
typedef struct {
    int64_t (*bytes)(const hwc_candidate *own);
    void (*open)(const hwc_candidate *own, double *record, void *memo);
    /* Optional: completes a copy of the record, if such updates leave that unfinished. */
    void (*complete)(const hwc_candidate *own, const double *record, const void *memo,
                     double *copied);
} memo_kind;

/* `record` is the family's own part, and `status` the start of its candidate's block. The functions
 * that return an int return the outcome of a call. */
typedef struct {
    /* Stores its fields and returns how many; a pool's row follows them. */
    int (*fields)(const hwc_candidate *own, hwc_field *fields);
    /* Series i goes into records[i], with a failure in statuses[i]. */
    int (*fit)(const hwc_candidate *own, const hwc_series *views, double *const *records,
               double *const *statuses, const means *with);
    int (*update)(const hwc_candidate *own, double *record, double *status, const double *z,
                  const double *regressors, int64_t length, void *memo);
    int (*answer)(const hwc_candidate *own, const double *record, const questions *asked);
    evidence (*weigh_evidence)(const hwc_candidate *own, const double *record, const void *memo);
    /* Turns `paths` by `horizon` shocks into forecast errors, linearly and in place. Only a family
     * that leaves the shape to the blend has it. */
    int (*respond)(const hwc_candidate *own, const double *record, int64_t paths, int64_t horizon,
                   double *values);
    /* Optional, for a distribution that is the same at every step and too abrupt for a table. */
    double (*quantile)(const hwc_candidate *own, const double *record, double probability);
    double (*mean)(const hwc_candidate *own, const double *record);
    /* Optional: whether it is worth fitting to a view. */
    int (*suits)(const survey *view, int nonnegative);
    /* Optional: ends a fit to the points from `start` on, of a series that began at `launch`.
     * From now on, incidents are to be kept out of the state. */
    void (*settle)(const hwc_candidate *own, double *record, double start, double launch);
    /* Optional: the status that an update by `z` would give, noted in `fault`. Changes nothing. */
    int (*refusal)(const hwc_candidate *own, double *record, double z, const double *regressors,
                   double *fault);
    /* NULL if a single point needs none. */
    const memo_kind *memo;
} family;

extern const family hwc_smoothers, hwc_empirical, hwc_intermittent, hwc_wavelet;

static inline const family *family_of(const hwc_candidate *own)
{
    const family *const all[] = {[HWC_SMOOTHERS] = &hwc_smoothers,
                                 [HWC_EMPIRICAL] = &hwc_empirical,
                                 [HWC_INTERMITTENT] = &hwc_intermittent,
                                 [HWC_WAVELET] = &hwc_wavelet};
    return all[own->family];
}

static inline int64_t longest_season(const hwc_candidate *own)
{
    int64_t longest = 1;
    for (int k = 0; k < own->seasons; k++) longest = larger(longest, own->period[k]);
    return longest;
}

static inline int64_t furthest_lead(const questions *asked)
{
    int64_t lead = 0;
    for (int64_t q = 0; q < asked->count; q++) lead = larger(lead, asked->queries[q].lead);
    return lead;
}

#endif
