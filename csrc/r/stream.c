#include "stream.h"

#include "../random.h"

size_t ps_r_draw_counts(const ps_population *population, const uint64_t *raw, double *counts,
                        int32_t *scratch) {
    size_t rows = population->rows, used = rows;
    int32_t *copies = scratch, *chosen = scratch + rows;
    memset(copies, 0, rows * sizeof *copies);
    for (size_t draw = 0; draw < rows; draw++) copies[raw[draw] * rows >> 32]++;
    ps_list_copies(rows, copies, chosen);

    /* Indicators are drawn in sorted order, and a certain outcome uses no uniform. The two
     * comparisons are also right for p = 0 and p = 1, whatever u is. */
    for (size_t i = 0; i < rows; i++) {
        double p = population->probability[chosen[i]], u = (double)(int64_t)raw[used] * 0x1p-32;
        size_t is_event = (size_t)(((p <= 0.5) & (u >= 1 - p)) | ((p > 0.5) & (u < p)));
        used += (size_t)((p > 0) & (p < 1));
        counts[is_event * population->nodes + (size_t)population->node[chosen[i]]]++;
    }
    return used;
}
