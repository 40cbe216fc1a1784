#include "stream.h"

size_t ps_r_draw_counts(const ps_population *population, const uint64_t *raw, int32_t *counts,
                        int32_t *copies) {
    size_t rows = population->rows, used = rows;
    memset(copies, 0, rows * sizeof *copies);
    for (size_t draw = 0; draw < rows; draw++) copies[raw[draw] * rows >> 32]++;

    /* Indicators are drawn in sorted order, and a certain outcome uses no uniform. */
    for (size_t row = 0; row < rows; row++) {
        double p = population->probability[row];
        int32_t events = p >= 1 ? copies[row] : 0;
        for (int32_t copy = 0; p > 0 && p < 1 && copy < copies[row]; copy++) {
            double u = (double)(int64_t)raw[used++] * 0x1p-32;
            events += p <= 0.5 ? u >= 1 - p : u < p;
        }
        size_t node = (size_t)population->node[row];
        counts[PS_EVENTS * population->nodes + node] += events;
        counts[PS_CENSORED * population->nodes + node] += copies[row] - events;
    }
    return used;
}
