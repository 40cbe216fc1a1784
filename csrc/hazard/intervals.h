/* The likelihood of events between inspections. IntervalTimes, in
 * presmooth/_training/likelihood/observations.py, gives its formulas. */
#ifndef PS_INTERVALS_H
#define PS_INTERVALS_H

#include "hazard.h"

/* Bin k runs from k to k + 1, and has the length widths[k]. */
typedef struct {
    const double *counts, *left, *right; /* of each interval */
    const double *widths;
} ps_intervals;

/* Returns the intervals' log-likelihood, and adds their derivatives to the last three arrays. Those
 * and the rates are shaped bins x points. `vectors` says which bins of which point each interval
 * meets, and gets its values. */
double ps_interval_terms(const ps_intervals *intervals, const ps_vectors *vectors, size_t points,
                         const double *rates, double *slopes, double *curvatures, double *diagonal);

#endif
