/* The single-precision lanes of engine_avx2.c. */
#include "engine.h"
#include "../logistic.h"

#ifdef PS_HAS_AVX
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 8
#define ENGINE ps_avx2_single
#include "../lanes/single.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
