#include "engine.h"

const ps_engine *ps_usable_engine(size_t rank) {
    const ps_engine *usable[4];
    size_t count = 0;
#ifdef PS_HAS_AVX
    if (__builtin_cpu_supports("avx512f")) usable[count++] = &ps_avx512_engine;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        usable[count++] = &ps_avx2_engine;
#endif
#ifdef PS_HAS_VECTORS
    usable[count++] = &ps_baseline_engine;
#endif
    usable[count++] = &ps_scalar_engine;
    return rank < count ? usable[rank] : NULL;
}
