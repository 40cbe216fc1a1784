/* Sums over the cells of covariates, from which the search for terms screens its candidates. */
#ifndef PS_CELLS_H
#define PS_CELLS_H

#include "common.h"

typedef struct {
    size_t points, axes;
    size_t cells;         /* of all the axes together */
    size_t stride;        /* between the rows of `codes` */
    const int32_t *codes; /* axes x points: each point's cell on each axis, below `cells` */
} ps_cells;

/* Adds each point's `width` values to sums[layer][cell], for its cell on every axis. The values are
 * shaped points x width, and the sums layers x cells x width. Without `layers` there is only one.
 */
void ps_add_by_cell(const ps_cells *cells, const int32_t *layers, size_t width,
                    const double *values, double *sums);

#endif
