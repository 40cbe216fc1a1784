#include "cells.h"

static inline void add_along_axis(const ps_cells *cells, const int32_t *codes,
                                  const int32_t *layers, size_t width,
                                  const double *restrict values, double *restrict sums) {
    for (size_t i = 0; i < cells->points; i++) {
        size_t layer = layers ? (size_t)layers[i] : 0;
        double *sum = sums + (layer * cells->cells + (size_t)codes[i]) * width;
        for (size_t k = 0; k < width; k++) sum[k] += values[i * width + k];
    }
}

/* One axis at a time, so that its sums stay in the cache. A constant width lets the loop unroll. */
void ps_add_by_cell(const ps_cells *cells, const int32_t *layers, size_t width,
                    const double *values, double *sums) {
    for (size_t axis = 0; axis < cells->axes; axis++) {
        const int32_t *codes = cells->codes + axis * cells->stride;
        if (width == 2)
            add_along_axis(cells, codes, layers, 2, values, sums);
        else
            add_along_axis(cells, codes, layers, width, values, sums);
    }
}
