#include "simd/kernels.h"

#ifdef HWC_HAS_AVX
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq")
#endif

#define LANES 8
#define KERNELS hwc_kernels_avx512
#include "simd/table.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
