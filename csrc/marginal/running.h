/* The plug-in selectors' running integrals, of a function over the share of rows that remain.
 *
 * Gauss's two-point rule is used on panels that end wherever the integrand may jump or kink. In a
 * large sample those places are thinned, since each then matters little.
 */
#ifndef PS_RUNNING_H
#define PS_RUNNING_H

#include "plugin.h"

typedef struct {
    size_t nodes;
    const double *time, *events, *censored, *rows; /* the last is the sum of those two */
    const double *remaining; /* nodes + 1 values: that share after so many nodes */
    size_t points;
    const double *point; /* sorted: where the integrals end */
} ps_running;

/* The number of doubles of scratch space that either integral needs. */
size_t ps_running_scratch(const ps_running *task);

/* Of the first two rows of ps_pilot_terms, from start > 0. `out` gets 2 x points values. */
void ps_pilot_integrals(const ps_running *task, const ps_pilot_model *model, double start,
                        double *out, double *scratch);

/* Of g1 p1 + g p2 / 2, where a digit is a derivative. The first bandwidth is for p, and the second
 * for g. `kernels` holds, for each, the three rows that ps_regression_terms takes. */
void ps_alpha(const ps_running *task, const double bandwidths[2], size_t terms,
              const double *kernels, double empty, double *out, double *scratch);

#endif
