#include "marginal.h"
#include "../random.h"

void ps_draw_counts(const ps_population *population, uint64_t seed, uint64_t index,
                    double *counts) {
    ps_random random = ps_stream(seed, index);
    size_t rows = population->rows, nodes = population->nodes;
    for (size_t draw = 0; draw < rows; draw++) {
        /* The fraction that is left over from choosing the row is another uniform. */
        double place = ps_uniform(&random) * (double)(int64_t)rows;
        size_t row = (size_t)(int64_t)place;
        size_t is_event = place - (double)(int64_t)row < population->probability[row];
        double weight = population->weight ? population->weight[row] : 1;
        counts[is_event * nodes + (size_t)population->node[row]] += weight;
        if (population->entry_node)
            counts[PS_ENTERED * nodes + (size_t)population->entry_node[row]] += weight;
    }
}
