/* Penalised Poisson regression on a sparse design, along a path of penalties.
 *
 * Each row has `width` entries, whose columns ascend and lie within `band` of each other. So do
 * the entries of the penalties. Newton's system is then banded, and an iteration costs
 * O(rows width^2 + size band^2). Matrices are stored whole, but only their lower band is touched.
 */
#ifndef PS_POISSON_H
#define PS_POISSON_H

#include "common.h"

typedef struct {
    size_t rows, width, size, band;
    const int32_t *column; /* rows x width */
    const double *value;   /* rows x width */
    const double *events, *exposure;
    size_t penalties;
    const double *penalty; /* penalties x size x size */
} ps_poisson_problem;

/* For each x, held to [0, 1]: the four of `size` cubic B-splines with even knots that cover it. */
void ps_b_splines(size_t count, const double *x, size_t size, int32_t *column, double *value);

/* The number of doubles of scratch space that a fit needs. */
static inline size_t ps_poisson_scratch(size_t size) { return size * (size + 2); }

/* Maximises the log-likelihood less c' P c / 2, where P sums each penalty times its strength.
 * `coefficients` starts the search and gets the result. `factor`, zeroed by the caller, gets the
 * Cholesky factor L of the penalised information. Returns that maximum less log det L, which is
 * Laplace's marginal likelihood but for the prior's constant; or -infinity if the search fails. */
double ps_poisson_fit(const ps_poisson_problem *problem, const double *strength,
                      double *coefficients, double *factor, double *scratch);

#endif
