/* Random draws for resampling: xoshiro256++ (Blackman and Vigna), inlined because a resample
 * costs little more than its draws. Each resample has its own stream, fixed by the seed and its
 * index, so no result depends on how resamples are shared among threads. */
#ifndef PS_RANDOM_H
#define PS_RANDOM_H

#include "common.h"

enum { PS_NORMALS = 64 };

typedef struct {
    uint64_t state[4];
    double normals[PS_NORMALS];
    size_t normals_left;
} ps_random;

static inline uint64_t ps_rotate(uint64_t x, int bits) { return x << bits | x >> (64 - bits); }

/* SplitMix64 spreads consecutive counters over the whole state space. */
static inline ps_random ps_stream(uint64_t seed, uint64_t resample) {
    ps_random random;
    random.normals_left = 0;
    for (uint64_t i = 0; i < 4; i++) {
        uint64_t x = seed + (4 * resample + i + 1) * 0x9e3779b97f4a7c15u;
        x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9u;
        x = (x ^ x >> 27) * 0x94d049bb133111ebu;
        random.state[i] = x ^ x >> 31;
    }
    return random;
}

/* Uniform on [0, 1). */
static inline double ps_uniform(ps_random *random) {
    uint64_t *s = random->state;
    uint64_t bits = ps_rotate(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = ps_rotate(s[3], 45);
    return (double)(int64_t)(bits >> 11) * 0x1p-53;
}

/* Uniform on 0 .. count - 1: the largest uniform times count still rounds below count. */
static inline size_t ps_index(ps_random *random, size_t count) {
    return (size_t)(int64_t)(ps_uniform(random) * (double)(int64_t)count);
}

/* Lists each row as many times as it has copies, in order and without a branch: each row marks
 * where its copies end, and a running sum of the marks gives the rows. `chosen` holds rows + 1. */
static inline void ps_list_copies(size_t rows, const int32_t *copies, int32_t *chosen) {
    memset(chosen, 0, (rows + 1) * sizeof *chosen);
    for (size_t i = 0, end = 0; i < rows; i++) chosen[end += (size_t)copies[i]]++;
    for (size_t i = 1; i < rows; i++) chosen[i] += chosen[i - 1];
}

/* Marsaglia's polar method, a batch at a time: rejection needs no branch, and the logarithms of
 * the accepted pairs overlap. */
static inline void ps_refill_normals(ps_random *random) {
    double *pairs = random->normals;
    size_t kept = 0;
    while (kept < PS_NORMALS) {
        double x = pairs[kept] = 2 * ps_uniform(random) - 1;
        double y = pairs[kept + 1] = 2 * ps_uniform(random) - 1;
        kept += 2 * (size_t)((x * x + y * y < 1) & (x * x + y * y > 0));
    }
    for (size_t k = 0; k < PS_NORMALS; k += 2) {
        double square = pairs[k] * pairs[k] + pairs[k + 1] * pairs[k + 1];
        double scale = sqrt(fabs(2 * log(square) / square));
        pairs[k] *= scale;
        pairs[k + 1] *= scale;
    }
    random->normals_left = PS_NORMALS;
}

/* A draw whose density is the kernel. */
PS_INLINE double ps_kernel_draw(ps_random *random, ps_kernel kernel) {
    if (kernel.family == PS_GAUSSIAN) {
        if (!random->normals_left) ps_refill_normals(random);
        return random->normals[--random->normals_left];
    }
    if (kernel.family == PS_CAUCHY) return tan(3.14159265358979323846 * (ps_uniform(random) - 0.5));
    for (;;) {
        double u = 2 * ps_uniform(random) - 1, height = 1;
        for (int k = 0; k < kernel.power; k++) height *= 1 - u * u;
        if (ps_uniform(random) < height) return u;
    }
}

#endif
