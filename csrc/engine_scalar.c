/* One lane in plain C: the engine for compilers without vector types, and for a single sample. */
#include "engine.h"

#define LANES 1
#define ENGINE ps_scalar_engine
#define ENGINE_NAME "scalar"
#include "lanes/engine.h"

void ps_kernel_sums(int power, size_t nodes, const double *time, const double *events,
                    const double *censored, double bandwidth, double *event_sum,
                    double *censored_sum) {
    kernel_sums(power, nodes, nodes, time, events, censored, bandwidth, event_sum, censored_sum);
}
