/* Eight lanes of AVX-512. Only this file's functions use those instructions. */
#include "engine.h"
#include "../logistic.h"

#ifdef PS_HAS_AVX
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx2,fma")
#endif

/* See lanes/vector.h. */
#define NATIVE(operation) _mm512_##operation##_pd
#define COUNT_LESS(a, b) __builtin_popcount(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ))
#define FIRST_LANES(count) (__mmask8)((1u << (count)) - 1)
#define LOAD_FIRST(values, count) _mm512_maskz_loadu_pd(FIRST_LANES(count), values)
#define STORE_FIRST(v, values, count) _mm512_mask_storeu_pd(values, FIRST_LANES(count), v)

#define LANES 8
#define ENGINE ps_avx512_engine
#define ENGINE_NAME "avx512"
#define SINGLE_ENGINE ps_avx512_single
#include "../lanes/engine.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
