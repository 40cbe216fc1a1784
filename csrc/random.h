/* Random draws for resampling: xoshiro256++ (Blackman and Vigna), inlined because a resample
 * costs little more than its draws. Each resample has its own stream, fixed by the seed and its
 * index, so no result depends on how resamples are shared among threads. */
#ifndef PS_RANDOM_H
#define PS_RANDOM_H

#include "common.h"

typedef struct {
    uint64_t state[4];
    double spare_normal;
    int has_spare;
} ps_random;

static inline uint64_t ps_rotate(uint64_t x, int bits) { return x << bits | x >> (64 - bits); }

/* SplitMix64 spreads consecutive counters over the whole state space. */
static inline ps_random ps_stream(uint64_t seed, uint64_t resample) {
    ps_random random = {{0}, 0.0, 0};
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

/* Marsaglia's polar method, which yields two normals at a time. */
static inline double ps_normal(ps_random *random) {
    random->has_spare = !random->has_spare;
    if (!random->has_spare) return random->spare_normal;
    double x, y, square;
    do {
        x = 2 * ps_uniform(random) - 1;
        y = 2 * ps_uniform(random) - 1;
        square = x * x + y * y;
    } while (square >= 1 || square == 0);
    double scale = sqrt(-2 * log(square) / square);
    random->spare_normal = y * scale;
    return x * scale;
}

/* A draw whose density is the kernel. */
static inline double ps_kernel_draw(ps_random *random, ps_kernel kernel) {
    if (kernel.family == PS_GAUSSIAN) return ps_normal(random);
    if (kernel.family == PS_CAUCHY) return tan(3.14159265358979323846 * (ps_uniform(random) - 0.5));
    for (;;) {
        double u = 2 * ps_uniform(random) - 1, height = 1;
        for (int k = 0; k < kernel.power; k++) height *= 1 - u * u;
        if (ps_uniform(random) < height) return u;
    }
}

#endif
