/* The sums of lanes/kernel_sums.h for one sample at many bandwidths, as cross-validation needs.
 *
 * A window that holds an anchor holds it at any greater bandwidth too. So neighbouring bandwidths
 * share the anchors of the least of them, and one table of the moments outward from each.
 */
#ifndef PS_GRID_SUMS_H
#define PS_GRID_SUMS_H

#include "common.h"

typedef struct {
    size_t nodes, bandwidths;
    int power; /* of the kernel, from 1 to 3 */
    const double *time, *events, *censored, *bandwidth;
} ps_grid;

enum { PS_GRID_MOMENTS = 14 };

/* `out` gets (events, censored) x bandwidths x nodes sums of (1 - u^2)^power. `edges` has room for
 * as many numbers, and `table` for PS_GRID_MOMENTS x (nodes + 1). */
void ps_grid_sums(const ps_grid *grid, double *out, int32_t *edges, double *table);

#endif
