/* Which back ends this processor and its operating system can run. */
#include "simd/targets.h"

#if defined(HWC_HAS_AVX) && defined(_WIN32)
#include <cpuid.h>

/* Bits of the register in which the system says what it saves when it switches threads. */
enum { SAVES_256_BITS = 0x06, SAVES_512_BITS = 0xe6 };

static int has_all(unsigned found, unsigned wanted) { return (found & wanted) == wanted; }

static int ask_for_lanes(void)
{
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !has_all(c, bit_OSXSAVE | bit_AVX)) return 2;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 2;
    if (!has_all(saved, SAVES_256_BITS) || !has_all(b, bit_AVX2)) return 2;
    return has_all(saved, SAVES_512_BITS) && has_all(b, bit_AVX512F | bit_AVX512DQ) ? 8 : 4;
}

/* In the runtime that the Windows wheel is linked with, __builtin_cpu_supports always says no.
 * Asking the processor is slow in a virtual machine, so the answer is kept. */
static int widest_lanes(void)
{
    static _Atomic int known;
    if (!known) known = ask_for_lanes();
    return known;
}
#elif defined(HWC_HAS_AVX)
static int widest_lanes(void)
{
    if (!__builtin_cpu_supports("avx2")) return 2;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? 8 : 4;
}
#endif

int hwc_backend_lanes(int backend)
{
#ifdef HWC_HAS_AVX
    if (backend == HWC_AVX2) return widest_lanes() >= 4 ? 4 : 0;
    if (backend == HWC_AVX512) return widest_lanes() >= 8 ? 8 : 0;
#endif
#ifdef HWC_HAS_SSE2
    if (backend == HWC_SSE2) return 2;
#endif
#ifdef HWC_HAS_NEON
    if (backend == HWC_NEON) return 2;
#endif
    return backend == HWC_SCALAR;
}
