/* The kernels that every processor can run, and the choice among all. */
#include "simd/targets.h"

#if defined(HWC_HAS_SSE2) || defined(HWC_HAS_NEON)
#define LANES 2
#else
#define LANES 1
#endif
#define KERNELS hwc_kernels_plain
#include "simd/table.h"

const kernel_table *hwc_kernels_of(int backend)
{
#ifdef HWC_HAS_AVX
    if (backend == HWC_AVX512 && hwc_backend_lanes(HWC_AVX512)) return &hwc_kernels_avx512;
    if (backend == HWC_AVX2 && hwc_backend_lanes(HWC_AVX2)) return &hwc_kernels_avx2;
#endif
    (void)backend;
    return &hwc_kernels_plain;
}

const kernel_table *hwc_kernels(void)
{
    return hwc_kernels_of(hwc_backend_lanes(HWC_AVX512) ? HWC_AVX512 : HWC_AVX2);
}
