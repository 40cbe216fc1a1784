/* Two lanes: SSE2 on x86-64, NEON on aarch64. */
#include "engine.h"

#ifdef PS_HAS_VECTORS
#define LANES 2
#define ENGINE ps_baseline_engine
#define ENGINE_NAME "baseline"
#define SINGLE_ENGINE ps_baseline_single
#include "../lanes/engine.h"
#endif
