/* Eight lanes of AVX-512. Only this file's functions use those instructions. */
#include "engine.h"
#include "logistic.h"

#ifdef PS_HAS_AVX
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx2,fma")
#endif

#define LANES 8
#define ENGINE ps_avx512_engine
#define ENGINE_NAME "avx512"
#define SINGLE_ENGINE ps_avx512_single
#include "lanes/engine.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
