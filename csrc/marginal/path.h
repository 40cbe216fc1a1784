/* The cheapest path through a table of losses, by dynamic programming. */
#ifndef PS_PATH_H
#define PS_PATH_H

#include "../common.h"

/* Picks a state at each time, to minimise the sum of loss[time][state] and of the squared changes
 * in level[state] from one time to the next. `loss` is overwritten. Costs O(times states^2). */
void ps_cheapest_path(size_t times, size_t states, const double *level, double *loss,
                      int32_t *path);

#endif
