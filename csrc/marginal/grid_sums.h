/* The sums of lanes/kernel_sums.h for one sample at many bandwidths, as cross-validation needs.
 *
 * A window that holds an anchor holds it at any greater bandwidth too. So neighbouring bandwidths
 * share the anchors of the least of them, and one table of the moments outward from each.
 */
#ifndef PS_GRID_SUMS_H
#define PS_GRID_SUMS_H

#include "../common.h"

typedef struct {
    size_t nodes, bandwidths;
    int power; /* of the kernel, from 1 to 3 */
    const double *time, *events, *censored, *bandwidth;
} ps_grid;

enum { PS_GRID_MOMENTS = 14 };

/* The leave-one-out regression of the indicator on time. */
typedef struct {
    size_t nodes;
    const double *events, *censored;
    const double *own; /* the weight that a row has in the window around itself */
    double empty;      /* where the others weigh less than this, */
    double mean;       /* this is predicted */
} ps_validation;

typedef struct {
    /* `out` gets (events, censored) x bandwidths x nodes sums of (1 - u^2)^power. `edges` has room
     * for as many numbers, and `table` for PS_GRID_MOMENTS x (nodes + 1). */
    void (*sums)(const ps_grid *grid, double *out, int32_t *edges, double *table);

    /* The sum of the squared errors, from those sums at one bandwidth. */
    double (*score)(const ps_validation *sample, const double *events, const double *censored);

    /* The degrees of freedom: the sum of each node's weight over that of its whole window. */
    double (*freedom)(size_t nodes, const double *weights, const double *events,
                      const double *censored);
} ps_grid_engine;

#endif
