/* The information from events that each bear on the log rates of several bins. */
#ifndef PS_LANES_COUPLING_H
#define PS_LANES_COUPLING_H

#include "../../hazard/hazard.h"
#include "symmetric.h"

/* g = X[., point] (x) T v, for each block after the first. `sums` has room for any block's T v. */
static void gradient_along(const ps_columns *columns, size_t point, size_t first, size_t length,
                           const double *v, double *g, double *sums) {
    for (size_t b = 1; b < columns->blocks; b++) {
        const ps_block *block = columns->block + b;
        for (size_t q = 0; q < block->time_functions; q++) {
            const double *t = block->of_time + q * columns->times + first;
            vec sum = splat(0);
            for (size_t k = 0; k < length; k += LANES)
                sum += load(t, k, length) * load(v, k, length);
            sums[q] = total(sum);
        }
        for (size_t p = 0; p < block->functions; p++) {
            double x = block->of_points[p * columns->points + point];
            for (size_t q = 0; q < block->time_functions; q++) *g++ = x * sums[q];
        }
    }
}

static void couple(const ps_columns *columns, const ps_vectors *vectors, size_t size,
                   double *by_times, double *across, double *gradients, double *scratch) {
    size_t times = columns->times;
    for (size_t i = 0; i < vectors->count; i++) {
        size_t first = (size_t)vectors->first[i];
        size_t length = (size_t)(vectors->start[i + 1] - vectors->start[i]);
        const double *v = vectors->values + vectors->start[i];
        double *g = gradients + i * size;
        gradient_along(columns, (size_t)vectors->point[i], first, length, v, g, scratch);
        for (size_t k = 0; k < length; k++) {
            add_multiple(v[k], v, k + 1, by_times + (first + k) * times + first);
            add_multiple(v[k], g, size, across + (first + k) * size);
        }
    }
    for (size_t s = 0; s < times; s++)
        for (size_t u = 0; u < s; u++) by_times[u * times + s] = by_times[s * times + u];
}

#endif
