/* A vector of LANES reals: doubles, or floats if SINGLE is defined. Arithmetic operators work lane
 * by lane, and accept plain reals. */
#ifndef PS_LANES_VECTOR_H
#define PS_LANES_VECTOR_H

#include "../common.h"

#ifdef SINGLE
typedef float real;
typedef uint32_t word;
#else
typedef double real;
typedef uint64_t word;
#endif

#if LANES == 1

typedef double vec;
#define LANE(v, lane) (v)
PS_INLINE vec splat(double x) { return x; }
PS_INLINE vec if_less(vec a, vec b, vec yes, vec no) { return a < b ? yes : no; }
PS_INLINE vec exponential(vec x) { return exp(x); }
PS_INLINE vec logarithm(vec x) { return log(x); }

#else

typedef real vec __attribute__((vector_size(sizeof(real) * LANES)));
typedef word bits __attribute__((vector_size(sizeof(real) * LANES)));
#define LANE(v, lane) (v)[lane]
PS_INLINE vec splat(double x) { return (real)x - (vec){0}; }

PS_INLINE vec if_less(vec a, vec b, vec yes, vec no) {
    bits less = (bits)(a < b);
    return (vec)((less & (bits)yes) | (~less & (bits)no));
}

#ifndef SINGLE
/* exp(x) for x < 600, to an ulp or two. Writes x = k log 2 + r, sums the series of exp(r), and
 * adds k to the exponent field, in two steps so that small results underflow gradually. */
PS_INLINE vec exponential(vec x) {
    const double rounder = 0x1.8p52 + 100; /* adding it leaves k + 100 in the low bits */
    x = if_less(x, splat(-750), splat(-750), x);
    vec shifted = x * 1.4426950408889634 + rounder, k = shifted - rounder;
    vec r = x - k * 0x1.62e42fee00000p-1 - k * 0x1.a39ef35793c76p-33, r2 = r * r, r4 = r2 * r2;
    vec low = r + r2 * (1. / 2 + r * (1. / 6));
    vec middle = (1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040));
    vec high = (1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800 + r * (1. / 39916800));
    vec series = 1 + (low + r4 * (middle + r4 * (high + r4 * (1. / 479001600))));
    return (vec)((bits)series + ((bits)shifted << 52)) * 0x1p-100;
}

/* log(x) for 0 <= x < 1e270. With x = 2^k m and m near 1, log m = 2 atanh((m - 1) / (m + 1)). */
PS_INLINE vec logarithm(vec x) {
    bits scaled = (bits)(x * 0x1p100); /* no longer subnormal */
    bits field = (scaled + (0x3ff0000000000000u - 0x3fe6a09e667f3bcdu)) >> 52;
    vec m = (vec)(scaled - ((field - 1023) << 52));
    vec k = (vec)(field | 0x4330000000000000u) - (0x1p52 + 1123);
    vec s = (m - 1) / (m + 1), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
    vec low = (2 + s2 * (2. / 3)) + s4 * (2. / 5 + s2 * (2. / 7));
    vec high = (2. / 9 + s2 * (2. / 11)) + s4 * (2. / 13 + s2 * (2. / 15));
    vec series = low + s8 * (high + s8 * (2. / 17 + s2 * (2. / 19)));
    return if_less(splat(0), x, k * 0.6931471805599453 + s * series, splat(-INFINITY));
}
#endif

#endif

/* An engine may name single instructions for these two, for a part of a vector, and for counting
 * the lanes that pass a comparison. The compiler does not find them by itself. */
#ifdef NATIVE
PS_INLINE vec at_least(vec x, vec floor) { return NATIVE(max)(floor, x); }
PS_INLINE vec at_most(vec x, vec ceiling) { return NATIVE(min)(ceiling, x); }
#else
PS_INLINE vec at_least(vec x, vec floor) { return if_less(x, floor, floor, x); }
PS_INLINE vec at_most(vec x, vec ceiling) { return if_less(ceiling, x, ceiling, x); }
#endif

PS_INLINE double sum_of(vec v, size_t lanes) {
    double sum = 0;
    for (size_t lane = 0; lane < lanes; lane++) sum += LANE(v, lane);
    return sum;
}

#ifndef SINGLE
/* Values first .. first + LANES - 1 of an array of `count`, with 0 past its end. */
PS_INLINE vec load(const double *values, size_t first, size_t count) {
    vec v = splat(0);
    if (first + LANES <= count) memcpy(&v, values + first, sizeof v);
#ifdef NATIVE
    else if (first < count)
        v = LOAD_FIRST(values + first, count - first);
#else
    else
        for (size_t lane = 0; first + lane < count && lane < LANES; lane++)
            LANE(v, lane) = values[first + lane];
#endif
    return v;
}

PS_INLINE void store(vec v, double *values, size_t first, size_t count) {
    if (first + LANES <= count) memcpy(values + first, &v, sizeof v);
#ifdef NATIVE
    else if (first < count)
        STORE_FIRST(v, values + first, count - first);
#else
    else
        for (size_t lane = 0; first + lane < count && lane < LANES; lane++)
            values[first + lane] = LANE(v, lane);
#endif
}

/* The sum of all the lanes, taken in pairs, which is quicker than `sum_of`. */
PS_INLINE double total(vec v) {
#if LANES == 1
    return v;
#else
    typedef double pair __attribute__((vector_size(16)));
    pair sum = {v[0], v[1]};
    PS_UNROLL
    for (int lane = 2; lane < LANES; lane += 2) sum += (pair){v[lane], v[lane + 1]};
    return sum[0] + sum[1];
#endif
}
#endif

#endif
