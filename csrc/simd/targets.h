/* The instruction sets that this compiler can build for. */
#ifndef HWC_TARGETS_H
#define HWC_TARGETS_H

#include "base/common.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define HWC_HAS_SSE2 1
/* GCC for Windows does not align the stack for 32-byte vectors. */
#if !defined(_WIN32) || defined(__clang__)
#define HWC_HAS_AVX 1
#endif
#elif defined(__GNUC__) && defined(__aarch64__)
#define HWC_HAS_NEON 1
#endif

#endif
