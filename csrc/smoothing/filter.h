/* Runs fits with known parameters through data: after fitting, in updates and for their history. */
#ifndef HWC_FILTER_H
#define HWC_FILTER_H

#include "base/fault.h"
#include "smoothing/runner.h"

/* Puts a record back to its initial state. */
void hwc_rewind(const hwc_model *model, double *record);

/* Starts a record from its initial state and runs it through its series, of which at least so
 * many points are `observed`. */
void hwc_filter(const hwc_model *model, double *record, const double *y, const double *regressors,
                int64_t length, int64_t observed, double *history);

/* Checks new points, and advances a record through them. A failed record stays as it is. */
void hwc_continue(const hwc_model *model, double *record, const double *y, const double *regressors,
                  int64_t length);

/* Whether a point is observed and sure to pass the checks, which can then be spared. */
static inline int is_harmless(const hwc_model *model, double y)
{
    if (model->boxcox || model->regressors || !(fabs(y) <= HWC_MAX_MAGNITUDE)) return 0;
    return y > 0 || !is_multiplicative(model);
}

/* These two return the status that the checks, or a whole update, by one point would give. They
 * note it in `fault`, and change nothing else. */
int hwc_check_point(const hwc_model *model, const double *record, double y,
                    const double *regressors, double *fault);
int hwc_try_point(const hwc_model *model, double *record, double y, const double *regressors,
                  double *fault);

/* Keeps the runner of a record from point to point. Nothing else may move that record on. */
typedef struct plain_filter {
    const hwc_model *model;
    double *record;
    int (*step)(struct plain_filter *p, double y,
                const double *regressors); /* 0 if it broke down */
    double next;                           /* the prediction, short of regressors and transform */
    runner r;
} plain_filter;

void hwc_start_plain_filter(plain_filter *p, const hwc_model *model, double *record);

/* Makes it take the slower steps that gaps need, until the doubt has faded. */
void hwc_expect_doubt(plain_filter *p);

/* As `hwc_continue` for one point, except that a refusal goes to `fault`. Returns the status. */
static inline int filter_point(plain_filter *p, double y, const double *regressors, double *fault)
{
    if (!is_harmless(p->model, y)) {
        const int status = hwc_check_point(p->model, p->record, y, regressors, fault);
        if (status) return status;
        if (is_gap(y)) hwc_expect_doubt(p);
    }
    if (!p->step(p, y, regressors)) {
        hwc_start_plain_filter(p, p->model, p->record);
        return FAIL(fault, HWC_INFEASIBLE);
    }
    if (y < 0) p->record[HWC_NONNEGATIVE] = 0;
    return HWC_OK;
}

#endif
