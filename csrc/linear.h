/* Linear algebra on a handful of unknowns, too small to be worth a call to LAPACK. */
#ifndef PS_LINEAR_H
#define PS_LINEAR_H

#include "common.h"

static inline double ps_dot(size_t count, const double *a, const double *b) {
    double sum = 0;
    for (size_t k = 0; k < count; k++) sum += a[k] * b[k];
    return sum;
}

/* Overwrites the lower triangle with Cholesky's factor. Returns 0 unless every pivot is above
 * `smallest`. */
static inline int ps_factorise(size_t size, double smallest, double *matrix) {
    for (size_t b = 0; b < size; b++) {
        double *pivot_row = matrix + b * size;
        double pivot = pivot_row[b] - ps_dot(b, pivot_row, pivot_row);
        if (!(pivot > smallest)) return 0;
        pivot_row[b] = sqrt(pivot);
        for (size_t a = b + 1; a < size; a++) {
            double *row = matrix + a * size;
            row[b] = (row[b] - ps_dot(b, row, pivot_row)) / pivot_row[b];
        }
    }
    return 1;
}

/* In place, x becomes matrix^-1 x.
 * Returns 0 unless the matrix is safely positive definite. */
static inline int ps_solve(size_t size, double *matrix, double *x) {
    double trace = 0;
    for (size_t a = 0; a < size; a++) trace += matrix[a * size + a];
    if (!ps_factorise(size, 1e-13 * fabs(trace), matrix)) return 0;
    for (size_t a = 0; a < size; a++)
        x[a] = (x[a] - ps_dot(a, matrix + a * size, x)) / matrix[a * size + a];
    for (size_t a = size; a-- > 0;) {
        for (size_t b = a + 1; b < size; b++) x[a] -= matrix[b * size + a] * x[b];
        x[a] /= matrix[a * size + a];
    }
    return 1;
}

#endif
