/* What the processor has, and the kernels that every processor can run. */
#include "simd/targets.h"

#if defined(HWC_HAS_SSE2) || defined(HWC_HAS_NEON)
#define LANES 2
#else
#define LANES 1
#endif
#define KERNELS hwc_dense_plain
#include "simd/dense_loops.h"

int hwc_backend_lanes(int backend)
{
#ifdef HWC_HAS_AVX
    if (backend == HWC_AVX2) return __builtin_cpu_supports("avx2") ? 4 : 0;
    if (backend == HWC_AVX512)
        return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 8 : 0;
#endif
#ifdef HWC_HAS_SSE2
    if (backend == HWC_SSE2) return 2;
#endif
#ifdef HWC_HAS_NEON
    if (backend == HWC_NEON) return 2;
#endif
    return backend == HWC_SCALAR;
}

const dense_kernels *hwc_dense(int backend)
{
    if (!hwc_backend_lanes(backend))
        backend = hwc_backend_lanes(HWC_AVX512) ? HWC_AVX512 : HWC_AVX2;
#ifdef HWC_HAS_AVX
    if (backend == HWC_AVX512) return &hwc_dense_avx512;
    if (backend == HWC_AVX2 && hwc_backend_lanes(HWC_AVX2)) return &hwc_dense_avx2;
#endif
    return &hwc_dense_plain;
}
