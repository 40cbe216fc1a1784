/* Conventions shared by the C core.
 *
 * Callers validate and allocate; these routines only compute. Times are sorted and finite, and
 * matrices are row-major. docs/architecture.md describes the algorithms.
 */
#ifndef PS_COMMON_H
#define PS_COMMON_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* PS_INLINE lets a constant argument specialise a loop; PS_UNROLL keeps its sums in registers. */
#if defined(__GNUC__) || defined(__clang__)
#define PS_INLINE static inline __attribute__((always_inline))
#define PS_UNROLL _Pragma("GCC unroll 16")
#else
#define PS_INLINE static __forceinline
#define PS_UNROLL
#endif

/* The next loop's iterations do not depend on each other. */
#if defined(__GNUC__) && !defined(__clang__)
#define PS_INDEPENDENT _Pragma("GCC ivdep")
#else
#define PS_INDEPENDENT
#endif

/* Another thread sets the flag to abandon a long loop. The output is then meaningless. */
typedef const volatile int32_t *ps_cancel;

/* A polynomial kernel is proportional to (1 - u^2)^power on (-1, 1). */
typedef enum { PS_POLYNOMIAL, PS_GAUSSIAN, PS_CAUCHY } ps_family;
typedef struct {
    ps_family family;
    int power;
} ps_kernel;

/* NaN becomes `low`, so that the result is always safe to convert to an index. */
static inline double ps_clamp(double x, double low, double high) {
    return x > high ? high : x > low ? x : low;
}

/* 1 / bandwidth, finite even for a subnormal bandwidth. */
static inline double ps_inverse(double bandwidth) {
    return 1.0 / (bandwidth > DBL_MIN ? bandwidth : DBL_MIN);
}

/* Hands out aligned pieces of the caller's workspace. With a null base it only adds up their
 * sizes, so one function both measures a workspace and lays it out. */
typedef struct {
    char *base;
    size_t used;
} ps_arena;

enum { PS_ALIGNMENT = 64 };

static inline void *ps_take(ps_arena *arena, size_t count, size_t size) {
    size_t offset = arena->used;
    arena->used += (count * size + PS_ALIGNMENT - 1) / PS_ALIGNMENT * PS_ALIGNMENT;
    if (!arena->base) return NULL;
    return arena->base + offset + (0 - (uintptr_t)arena->base) % PS_ALIGNMENT;
}

static inline size_t ps_arena_bytes(const ps_arena *arena) { return arena->used + PS_ALIGNMENT; }

#endif
