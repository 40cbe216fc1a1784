/* Turnbull's estimate, as the rise r_j >= 0 of the cumulative hazard in each cell of time.
 *
 * Row i had its event in a run of cells, over which the rises add up to x_i. With R_j the weight
 * that is known to survive cell j, the log-likelihood is
 *
 *     sum over i of w_i log(1 - exp(-x_i))  -  sum over j of R_j r_j.
 *
 * It is concave, also under delayed entry. So it is greatest where its gradient is 0 in each cell
 * with a rise, and at most 0 in the others.
 *
 * Each iteration takes an EM step, which sets the scale of every rise, and a constrained Newton
 * step, which adds and drops cells and converges fast. Both only raise the likelihood.
 */
#ifndef PS_TURNBULL_H
#define PS_TURNBULL_H

#include "overlaps.h"

size_t ps_turnbull_bytes(const ps_runs *events);

/* Every cell must lie in a run and have survivors. Returns how far the rises are from the
 * conditions above: the largest fault in the gradient, as a share of the survivors. That is at most
 * `tolerance`, unless rounding or `most_iterations` ended the search. */
double ps_turnbull(const ps_runs *events, const double *survivors, double tolerance,
                   int most_iterations, double *rises, void *workspace, ps_cancel cancel);

#endif
