/* Linear algebra on a handful of unknowns, too small to be worth a call to LAPACK. */
#ifndef PS_LINEAR_H
#define PS_LINEAR_H

#include "common.h"

static inline double ps_dot(size_t count, const double *a, const double *b) {
    double sum = 0;
    for (size_t k = 0; k < count; k++) sum += a[k] * b[k];
    return sum;
}

/* Cholesky's method on the lower band, in place: x becomes matrix^-1 x.
 * Returns 0 unless every pivot is above `smallest`. */
static inline int ps_solve_banded(size_t size, size_t band, double smallest, double *matrix,
                                  double *x) {
    for (size_t a = 0; a < size; a++) {
        size_t first = a > band ? a - band : 0;
        double *row = matrix + a * size;
        for (size_t b = first; b < a; b++)
            row[b] = (row[b] - ps_dot(b - first, row + first, matrix + b * size + first)) /
                     matrix[b * size + b];
        double pivot = row[a] - ps_dot(a - first, row + first, row + first);
        if (!(pivot > smallest)) return 0;
        row[a] = sqrt(pivot);
        x[a] = (x[a] - ps_dot(a - first, row + first, x + first)) / row[a];
    }
    for (size_t a = size; a-- > 0;) {
        for (size_t b = a + 1; b < size && b <= a + band; b++) x[a] -= matrix[b * size + a] * x[b];
        x[a] /= matrix[a * size + a];
    }
    return 1;
}

/* The same for a full matrix. Returns 0 unless it is safely positive definite. */
static inline int ps_solve(size_t size, double *matrix, double *x) {
    double trace = 0;
    for (size_t a = 0; a < size; a++) trace += matrix[a * size + a];
    return ps_solve_banded(size, size, 1e-13 * fabs(trace), matrix, x);
}

#endif
