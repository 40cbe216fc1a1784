/* One lane in plain C: the engine for compilers without vector types, and for a single sample. */
#include "engine.h"

#define LANES 1
#define ENGINE ps_scalar_engine
#define ENGINE_NAME "scalar"
#define SINGLE_ENGINE ps_scalar_engine.marginal /* one lane gains nothing from floats */
#include "../lanes/engine.h"

void ps_kernel_sums(int power, const ps_neighbours *windows, size_t nodes, const double *events,
                    const double *censored, double *event_sum, double *censored_sum) {
    kernel_sums(power, 0, windows, nodes, events, censored, event_sum, censored_sum, NULL);
}

void ps_find_neighbours(size_t nodes, const double *time, size_t bandwidths,
                        const double *bandwidth, int32_t *edges) {
    find_neighbours(nodes, time, bandwidths, bandwidth, edges);
}
