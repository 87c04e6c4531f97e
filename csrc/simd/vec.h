/* A vector of LANES doubles, or a plain double where LANES is 1.
 *
 * Code written on these types uses only correctly rounded operations, lane by lane and without
 * fused multiply-adds, so every width gives the same bits. */
#ifndef HWC_VEC_H
#define HWC_VEC_H

#include "base/common.h"

#ifndef LANES
#define LANES 1
#endif

#ifdef _MSC_VER
#define INLINE static __forceinline
#define NOINLINE static __declspec(noinline)
#else
#define INLINE static inline __attribute__((always_inline))
#define NOINLINE static __attribute__((noinline))
#endif

#if LANES == 1

typedef double vec;
typedef uint64_t bits;
typedef int mask;
typedef int64_t tallies;
#define WHERE(comparison) ((comparison) ? 1 : 0)
INLINE bits bits_of(vec x)
{
    bits b;
    memcpy(&b, &x, sizeof b);
    return b;
}
INLINE vec vec_of(bits b)
{
    vec x;
    memcpy(&x, &b, sizeof x);
    return x;
}
INLINE vec splat(double x) { return x; }
INLINE mask invert(mask m) { return !m; }
INLINE vec choose(mask m, vec yes, vec no) { return m ? yes : no; }
INLINE vec keep(mask m, vec x) { return m ? x : 0.0; }
INLINE tallies tally_up(tallies so_far, mask m) { return so_far + m; }

#else

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));
typedef mask tallies;
#define WHERE(comparison) ((mask)(comparison))
INLINE bits bits_of(vec x) { return (bits)x; }
INLINE vec vec_of(bits b) { return (vec)b; }
INLINE vec splat(double x) { return x - (vec){0}; }
INLINE mask invert(mask m) { return ~m; }
INLINE vec choose(mask m, vec yes, vec no) { return (vec)((m & (mask)yes) | (~m & (mask)no)); }
INLINE vec keep(mask m, vec x) { return (vec)(m & (mask)x); }
INLINE tallies tally_up(tallies so_far, mask m) { return so_far - m; }

#endif

#define LANE(v, lane) (((double *)&(v))[lane])

INLINE int64_t total_of(tallies counts)
{
    int64_t each[LANES], total = 0;
    memcpy(each, &counts, sizeof each);
    for (int lane = 0; lane < LANES; lane++) total += each[lane];
    return total;
}

INLINE vec load(const double *from)
{
    vec x;
    memcpy(&x, from, sizeof x);
    return x;
}

INLINE void store(double *to, vec x) { memcpy(to, &x, sizeof x); }

/* x86 has these very comparisons as instructions, which compilers do not find. */
#if defined(__x86_64__) && LANES > 1
#include <immintrin.h>
#if LANES == 8
#define X86(name) _mm512_##name##_pd
#elif LANES == 4
#define X86(name) _mm256_##name##_pd
#else
#define X86(name) _mm_##name##_pd
#endif
INLINE vec vmin(vec a, vec b) { return X86(min)(a, b); }
INLINE vec vmax(vec a, vec b) { return X86(max)(a, b); }
#elif LANES == 1
INLINE vec vmin(vec a, vec b) { return lesser(a, b); }
INLINE vec vmax(vec a, vec b) { return greater(a, b); }
#else
INLINE vec vmin(vec a, vec b) { return choose(WHERE(a < b), a, b); }
INLINE vec vmax(vec a, vec b) { return choose(WHERE(a > b), a, b); }
#endif

/* These two touch no more than `count` values. The lanes beyond them are NaN. */
#if defined(__x86_64__) && LANES == 8
INLINE __mmask8 first_lanes(int64_t count) { return (__mmask8)((1 << smaller(count, LANES)) - 1); }
INLINE vec load_up_to(const double *from, int64_t count)
{
    if (count >= LANES) return load(from);
    return _mm512_mask_loadu_pd(splat(NAN), first_lanes(count), from);
}
INLINE void store_up_to(double *to, int64_t count, vec x)
{
    if (count >= LANES) store(to, x);
    else _mm512_mask_storeu_pd(to, first_lanes(count), x);
}
#else
INLINE vec load_up_to(const double *from, int64_t count)
{
    if (count >= LANES) return load(from);
    double some[LANES];
    for (int lane = 0; lane < LANES; lane++) some[lane] = lane < count ? from[lane] : NAN;
    return load(some);
}
INLINE void store_up_to(double *to, int64_t count, vec x)
{
    if (count >= LANES) store(to, x);
    else copy(to, &LANE(x, 0), count);
}
#endif

INLINE vec vsqrt(vec x)
{
    for (int lane = 0; lane < LANES; lane++) LANE(x, lane) = sqrt(LANE(x, lane));
    return x;
}

INLINE vec vabs(vec x) { return vec_of(bits_of(x) & 0x7fffffffffffffffu); }
INLINE vec sign_of(vec x)
{
    return vec_of((bits_of(x) & 0x8000000000000000u) | 0x3ff0000000000000u);
}
INLINE mask is_number(vec x) { return WHERE(x == x); }
INLINE mask is_finite(vec x) { return WHERE(vabs(x) < splat(HUGE_VAL)); }

/* Splits a positive normal number into a mantissa in [1, 2) and a power of two. */
INLINE vec split(vec x, vec *exponent)
{
    *exponent = vec_of((bits_of(x) >> 52) | 0x4330000000000000u) - (4503599627370496.0 + 1023.0);
    return vec_of((bits_of(x) & 0x000fffffffffffffu) | 0x3ff0000000000000u);
}

/* The C library has no vector logarithm or exponential, and a different one per back end would
 * break bit equality. These are power series, good to a few units in the last place. */

/* x must be positive and normal. */
INLINE vec vlog(vec x)
{
    vec exponent, mantissa = split(x, &exponent);
    mask high = WHERE(mantissa > splat(1.4142135623730951));
    mantissa = choose(high, mantissa * 0.5, mantissa);
    exponent += keep(high, splat(1));
    vec z = (mantissa - 1.0) / (mantissa + 1.0), w = z * z, w2 = w * w, w4 = w2 * w2;
    vec low = (1.0 + w * (1.0 / 3)) + w2 * (1.0 / 5 + w * (1.0 / 7));
    vec middle = (1.0 / 9 + w * (1.0 / 11)) + w2 * (1.0 / 13 + w * (1.0 / 15));
    vec top = (1.0 / 17 + w * (1.0 / 19)) + w2 * (1.0 / 21);
    return exponent * LN2 + (z + z) * (low + w4 * (middle + w4 * top));
}

/* Saturates near the ends of the range of a double. */
INLINE vec vexp(vec x)
{
    const double rounder = 6755399441055744.0; /* Adding it leaves an integer in the low bits. */
    x = vmin(splat(709), vmax(splat(-708), x));
    vec shifted = x * (1 / LN2) + rounder, k = shifted - rounder;
    vec r = (x - k * 0.693145751953125) - k * 1.4286068203094173e-6, r2 = r * r, r4 = r2 * r2;
    vec low = (1.0 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
    vec middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    vec high = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800));
    vec top = 1.0 / 479001600 + r * (1.0 / 6227020800);
    vec series = low + r4 * (middle + r4 * (high + r4 * top));
    return series * vec_of((bits_of(shifted) + 1023) << 52);
}

/* Hands out aligned vectors from one allocation. With no block it only counts them. */
typedef struct {
    vec *block;
    int64_t used;
} arena;

INLINE vec *take(arena *from, int64_t count)
{
    vec *taken = from->block ? from->block + from->used : NULL;
    from->used += count;
    return taken;
}

/* Gives a counted arena zeroed memory. Returns what to free, or NULL. */
INLINE void *back(arena *counted)
{
    if ((uint64_t)counted->used >= PTRDIFF_MAX / sizeof(vec) - 1) return NULL;
    char *memory = calloc((size_t)counted->used + 1, sizeof(vec));
    if (memory) counted->block = (vec *)(memory + (-(uintptr_t)memory & (sizeof(vec) - 1)));
    counted->used = 0;
    return memory;
}

#endif
