/* Sums of the normal distribution function, which spreads the jumps of a curve in time. */
#ifndef PS_NORMAL_H
#define PS_NORMAL_H

#include "common.h"

/* Call once, before any sum. */
void ps_tabulate_normal(void);

/* For each point t, the sum of mass * Phi((time - t) / bandwidth): the mass that lies beyond t once
 * each is spread. The times may be in any order. A small sum keeps its relative precision. */
void ps_normal_sums(size_t rows, const double *time, const double *mass, size_t count,
                    const double *points, double bandwidth, double *out);

#endif
