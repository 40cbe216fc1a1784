/* The single-precision lanes of engine_avx512.c. */
#include "engine.h"
#include "../logistic.h"

#ifdef PS_HAS_AVX
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx2,fma")
#endif

#define LANES 16
#define ENGINE ps_avx512_single
#include "../lanes/single.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
