/* Chooses a back end at run time. All give the same bits, so the choice is about cost alone. */
#include "search/backend.h"

/* Memory grows with the lanes, so a very long series gets fewer of them. */
#define MAX_LANE_POINTS 20000000
/* AVX-512 chooses between values at no cost. That makes it the quickest for even one problem, as
 * long as all its lanes fit the first cache. */
#define FITS_THE_CACHE 200

static int (*const solvers[HWC_BACKENDS])(hwc_workload *) = {
    [HWC_SCALAR] = hwc_solve_scalar,
#ifdef HWC_HAS_SSE2
    [HWC_SSE2] = hwc_solve_sse2,
#endif
#ifdef HWC_HAS_AVX
    [HWC_AVX2] = hwc_solve_avx2,     [HWC_AVX512] = hwc_solve_avx512,
#endif
#ifdef HWC_HAS_NEON
    [HWC_NEON] = hwc_solve_neon,
#endif
};

/* As a rule the narrowest back end that takes all problems at once, or else the widest. */
static int suitable_backend(int64_t problems, int64_t capacity)
{
    if (capacity <= FITS_THE_CACHE && hwc_backend_lanes(HWC_AVX512)) return HWC_AVX512;
    int chosen = HWC_SCALAR;
    for (int backend = 1; backend < HWC_BACKENDS && hwc_backend_lanes(chosen) < problems;
         backend++) {
        const int lanes = hwc_backend_lanes(backend);
        if (lanes && lanes * capacity <= MAX_LANE_POINTS) chosen = backend;
    }
    return chosen;
}

int hwc_solve(hwc_workload *work, int backend, int64_t problems)
{
    if (!hwc_backend_lanes(backend)) backend = suitable_backend(problems, work->capacity);
    return solvers[backend](work);
}
