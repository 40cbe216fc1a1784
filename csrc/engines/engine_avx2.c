/* Four lanes of AVX2. Only this file's functions use those instructions. */
#include "engine.h"
#include "../logistic.h"

#ifdef PS_HAS_AVX
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

/* See lanes/vector.h. */
#define NATIVE(operation) _mm256_##operation##_pd
#define COUNT_LESS(a, b) __builtin_popcount(_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ)))
#define FIRST_LANES(count)                                                                         \
    _mm256_cmpgt_epi64(_mm256_set1_epi64x((long long)(count)), _mm256_set_epi64x(3, 2, 1, 0))
#define LOAD_FIRST(values, count) _mm256_maskload_pd(values, FIRST_LANES(count))
#define STORE_FIRST(v, values, count) _mm256_maskstore_pd(values, FIRST_LANES(count), v)

#define LANES 4
#define ENGINE ps_avx2_engine
#define ENGINE_NAME "avx2"
#define SINGLE_ENGINE ps_avx2_single
#include "../lanes/engine.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
