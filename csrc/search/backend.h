/* What the fitting driver and a SIMD back end know of each other. */
#ifndef HWC_BACKEND_H
#define HWC_BACKEND_H

#include "simd/targets.h"
#include "smoothing/model.h"

/* A damped slope decays into denormals on a long series, and x86 is a hundred times slower on
 * those. They are flushed to zero during the search only, never while the data is being read. */
#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
static inline unsigned flush_denormals(void)
{
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
}
static inline void restore_denormals(unsigned mode) { _mm_setcsr(mode); }
#else
static inline unsigned flush_denormals(void) { return 0; }
static inline void restore_denormals(unsigned mode) { (void)mode; }
#endif

/* Whose problem it is. Opaque to a back end. */
typedef struct {
    void *owner;
    int start;
} hwc_ticket;

/* One (series, candidate, start). The pointers hold until the next problem is asked for. */
typedef struct {
    hwc_ticket ticket;
    const double *y, *regressors;
    int64_t length;
    const double *x, *lower, *upper; /* limits for the weights, the level and the trend */
    double typical, first_scale;
    int guarded; /* beta's range ends where the model would stop being forecastable */
    /* A back end may give up on a search that will clearly stay above `bar`, or that closes in on
     * the weights of a better `rival`. */
    double bar, rival_loss;
    const double *rival;
    int only_looks; /* the loss at the start is all that is wanted */
} hwc_problem;

typedef struct {
    hwc_ticket ticket;
    const double *parameters, *variables; /* `stride` doubles apart */
    int stride;
    double loss; /* infinite if the start was infeasible */
    int converged;
    int64_t evaluations;
} hwc_solution;

/* A stream of problems that share a recursion. */
typedef struct hwc_workload {
    const hwc_model *model;
    int damped;          /* some problem has phi below 1 */
    int doubts;          /* the loss allows for what gaps leave unknown */
    int64_t first, size; /* only the variables from the one to before the other may move */
    int64_t capacity;    /* no series is longer */
    int (*next)(struct hwc_workload *, hwc_problem *); /* 0 at the end */
    void (*report)(struct hwc_workload *, const hwc_solution *);
    hwc_effort *effort;
    hwc_cancel cancel;
} hwc_workload;

int hwc_solve_scalar(hwc_workload *work);
int hwc_solve_sse2(hwc_workload *work);
int hwc_solve_avx2(hwc_workload *work);
int hwc_solve_avx512(hwc_workload *work);
int hwc_solve_neon(hwc_workload *work);
int hwc_solve_with(hwc_workload *work, const hwc_minimizer *minimizer);

/* Runs about `problems` problems on `backend`, or on the one that suits them. */
int hwc_solve(hwc_workload *work, int backend, int64_t problems);

#endif
