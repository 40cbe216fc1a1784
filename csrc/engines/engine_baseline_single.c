/* The single-precision lanes of engine_baseline.c. */
#include "engine.h"

#ifdef PS_HAS_VECTORS
#define LANES 4
#define ENGINE ps_baseline_single
#include "../lanes/single.h"
#endif
