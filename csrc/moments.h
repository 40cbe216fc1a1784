/* Power moments of sliding windows, from which any polynomial kernel sum is a dot product. */
#ifndef PS_MOMENTS_H
#define PS_MOMENTS_H

#include "common.h"

enum { PS_MAX_TERMS = 10 };

/* out[t][k] = sum of weight[i] u^k over |u| < 1, with u = (points[t] - time[i]) / bandwidth and
 * k < terms <= PS_MAX_TERMS. Points are sorted. Costs O(rows + count). */
void ps_window_moments(size_t rows, const double *time, const double *weight, size_t count,
                       const double *points, double bandwidth, int terms, double *out);

/* The window around each node: nodes first[t] .. past[t] - 1 lie less than a bandwidth away. */
typedef struct {
    const double *time;
    double bandwidth;
    const int32_t *first, *past;
} ps_neighbours;

/* `edges` gets bandwidths x (first, past) x nodes. */
void ps_find_neighbours(size_t nodes, const double *time, size_t bandwidths,
                        const double *bandwidth, int32_t *edges);

#endif
