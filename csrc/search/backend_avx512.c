#include "search/backend.h"

#ifdef HWC_HAS_AVX
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq")
#endif

#define LANES 8
#define SOLVE hwc_solve_avx512
#include "search/lanes.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
