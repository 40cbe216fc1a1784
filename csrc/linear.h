/* Linear algebra on a handful of unknowns, too small to be worth a call to LAPACK. */
#ifndef PS_LINEAR_H
#define PS_LINEAR_H

#include "common.h"

static inline double ps_dot(size_t count, const double *a, const double *b) {
    double sum = 0;
    for (size_t k = 0; k < count; k++) sum += a[k] * b[k];
    return sum;
}

/* Cholesky's method on the lower triangle, in place: x becomes matrix^-1 x.
 * Returns 0 unless the matrix is safely positive definite. */
static inline int ps_solve(size_t size, double *matrix, double *x) {
    double trace = 0;
    for (size_t a = 0; a < size; a++) trace += matrix[a * size + a];
    for (size_t a = 0; a < size; a++) {
        double *row = matrix + a * size;
        for (size_t b = 0; b < a; b++)
            row[b] = (row[b] - ps_dot(b, row, matrix + b * size)) / matrix[b * size + b];
        double pivot = row[a] - ps_dot(a, row, row);
        if (!(pivot > 1e-13 * fabs(trace))) return 0;
        row[a] = sqrt(pivot);
        x[a] = (x[a] - ps_dot(a, row, x)) / row[a];
    }
    for (size_t a = size; a-- > 0;) {
        for (size_t b = a + 1; b < size; b++) x[a] -= matrix[b * size + a] * x[b];
        x[a] /= matrix[a * size + a];
    }
    return 1;
}

#endif
