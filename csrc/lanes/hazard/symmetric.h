/* Solves and inverts a symmetric matrix that is positive definite, or within rounding of it.
 *
 * It is factored as L D L' with no pivoting. A fit does this dozens of times at sizes of about a
 * hundred, where LAPACK's general routines take several times as long.
 */
#ifndef PS_LANES_SYMMETRIC_H
#define PS_LANES_SYMMETRIC_H

#include "products.h"

PS_INLINE void add_multiple(double factor, const double *from, size_t length, double *to) {
    for (size_t i = 0; i < length; i += LANES)
        store(load(to, i, length) + factor * load(from, i, length), to, i, length);
}

PS_INLINE size_t rows_from(size_t first, size_t size) {
    return size - first < SIDE ? size - first : SIDE;
}

/* In place: the upper triangle becomes D L', and what is below the diagonal -L. `spare` has room
 * for SIDE rows. Returns 0 if a pivot is 0 or not finite. */
static int factor_symmetric(size_t size, double *a, double *spare) {
    for (size_t first = 0; first < size; first += SIDE) {
        size_t rows = rows_from(first, size), length = size - first;
        combine(rows, (strided){a + first * size, size, 1}, (matrix){a + first, first, size},
                length, INFINITY, spare, size);
        for (size_t k = first; k < first + rows; k++) {
            double *row = a + k * size;
            add_multiple(1, spare + (k - first) * (size + 1), size - k, row + k);
            for (size_t j = first; j < k; j++)
                add_multiple(row[j], a + j * size + k, size - k, row + k);
            if (row[k] == 0 || !isfinite(row[k])) return 0;
            double scale = -1 / row[k];
            for (size_t j = k + 1; j < size; j++) a[j * size + k] = scale * row[j];
        }
    }
    return 1;
}

static int solve_symmetric(size_t size, double *a, double *x, double *spare) {
    if (!factor_symmetric(size, a, spare)) return 0;
    for (size_t k = 0; k < size; k++)
        add_multiple(-x[k] / a[k * size + k], a + k * size + k + 1, size - k - 1, x + k + 1);
    for (size_t k = 0; k < size; k++) x[k] /= a[k * size + k];
    for (size_t k = size; k-- > 0;) add_multiple(x[k], a + k * size, k, x);
    return 1;
}

/* With M the inverse of L, that of the matrix is M' D^-1 M. */
static void invert_factored(size_t size, double *a, double *spare) {
    size_t width = OTHER_SIDE * LANES;
    double *m = spare + SIDE * size, *scales = m + size * size;
    memset(m, 0, size * size * sizeof *m);
    for (size_t first = 0; first < size; first += SIDE) {
        size_t rows = rows_from(first, size);
        for (size_t c = 0; c < first; c += width) /* column c of M is 0 above row c */
            combine(rows, (strided){a + first * size + c, size, 1},
                    (matrix){m + c * (size + 1), first - c, size},
                    size - c < width ? size - c : width, INFINITY, m + first * size + c, size);
        for (size_t k = first; k < first + rows; k++) {
            for (size_t j = first; j < k; j++)
                add_multiple(a[k * size + j], m + j * size, j + 1, m + k * size);
            m[k * size + k] = 1;
            scales[k] = 1 / a[k * size + k];
        }
    }
    for (size_t first = 0; first < size; first += SIDE) {
        size_t rows = rows_from(first, size), depth = size - first;
        for (size_t j = first; j < size; j++)
            for (size_t k = 0; k < rows; k++)
                spare[(j - first) * SIDE + k] = m[j * size + first + k] * scales[j];
        size_t length = (first + rows + width - 1) / width * width; /* whole vectors are quicker */
        combine(rows, (strided){spare, 1, SIDE}, (matrix){m + first * size, depth, size},
                length < size ? length : size, INFINITY, a + first * size, size);
    }
    for (size_t k = 0; k < size; k++)
        for (size_t j = k + 1; j < size; j++) a[k * size + j] = a[j * size + k];
}

static int invert_symmetric(size_t size, double *a, double *spare) {
    if (!factor_symmetric(size, a, spare)) return 0;
    invert_factored(size, a, spare);
    return 1;
}

/* Returns 0 unless the matrix is positive definite. */
static int invert_definite(size_t size, double *a, double *spare) {
    if (!factor_symmetric(size, a, spare)) return 0;
    for (size_t k = 0; k < size; k++)
        if (a[k * size + k] < 0) return 0;
    invert_factored(size, a, spare);
    return 1;
}

#endif
