#include "simd/kernels.h"

#ifdef HWC_HAS_AVX
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC target("avx2")
#endif

#define LANES 4
#define KERNELS hwc_kernels_avx2
#include "simd/table.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
