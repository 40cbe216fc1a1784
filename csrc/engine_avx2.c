/* Four lanes of AVX2. Only this file's functions use those instructions. */
#include "engine.h"
#include "logistic.h"

#ifdef PS_HAS_AVX
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LANES 4
#define ENGINE ps_avx2_engine
#define ENGINE_NAME "avx2"
#define SINGLE_ENGINE ps_avx2_single
#include "lanes/engine.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
