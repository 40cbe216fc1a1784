/* The two matrix products of the hazard model. The long side of each runs along the lanes.
 *
 * They are not left to BLAS: the matrices are narrow, rows are weighted on the way in, and threads
 * of its own would compete with the caller's.
 */
#ifndef PS_LANES_PRODUCTS_H
#define PS_LANES_PRODUCTS_H

#include "../vector.h"

/* Sums are held in registers for SIDE rows by SIDE others, and rows are at most STRIP long, so that
 * SIDE of them stay in the first cache. */
enum { SIDE = 4, STRIP = 512, OTHER_SIDE = LANES == 8 ? 4 : 2 };

typedef struct {
    const double *values;
    size_t rows, stride;
} matrix;

/* Element (a, b) is values[a * down + b * across]. */
typedef struct {
    double *values;
    size_t down, across;
} strided;

PS_INLINE void combine_vectors(int rows, int vectors, strided factors, matrix m, size_t first,
                               size_t length, double cap, double *out, size_t stride) {
    vec sums[SIDE][OTHER_SIDE];
    PS_UNROLL
    for (int a = 0; a < rows; a++) {
        PS_UNROLL
        for (int v = 0; v < vectors; v++) sums[a][v] = splat(0);
    }
    for (size_t k = 0; k < m.rows; k++) {
        PS_UNROLL
        for (int v = 0; v < vectors; v++) {
            vec x = load(m.values + k * m.stride + first, (size_t)v * LANES, length);
            PS_UNROLL
            for (int a = 0; a < rows; a++) {
                sums[a][v] += factors.values[(size_t)a * factors.down + k * factors.across] * x;
            }
        }
    }
    PS_UNROLL
    for (int a = 0; a < rows; a++) {
        PS_UNROLL
        for (int v = 0; v < vectors; v++) {
            store(at_most(sums[a][v], splat(cap)), out + (size_t)a * stride + first,
                  (size_t)v * LANES, length);
        }
    }
}

PS_INLINE void combine_rows(int rows, strided factors, matrix m, size_t length, double cap,
                            double *out, size_t stride) {
    size_t i = 0, width = OTHER_SIDE * LANES;
    for (; i + width <= length; i += width)
        combine_vectors(rows, OTHER_SIDE, factors, m, i, width, cap, out, stride);
    for (; i < length; i += LANES)
        combine_vectors(rows, 1, factors, m, i, length - i, cap, out, stride);
}

/* out[a, i] = the sum over k of factors[a, k] m[k, i], and at most `cap`. */
static void combine(size_t rows, strided factors, matrix m, size_t length, double cap, double *out,
                    size_t stride) {
    while (rows) {
        size_t taken = rows >= SIDE ? SIDE : 1;
        if (taken == SIDE)
            combine_rows(SIDE, factors, m, length, cap, out, stride);
        else
            combine_rows(1, factors, m, length, cap, out, stride);
        rows -= taken, factors.values += taken * factors.down, out += taken * stride;
    }
}

PS_INLINE void add_vector_products(int rows, const vec *held, const double *const *others,
                                   size_t first, size_t length, vec sums[SIDE][OTHER_SIDE]) {
    PS_UNROLL
    for (int b = 0; b < OTHER_SIDE; b++) {
        vec y = load(others[b] + first, 0, length);
        PS_UNROLL
        for (int a = 0; a < rows; a++) sums[a][b] += held[a] * y;
    }
}

/* The first `rows` rows of x, weighted once and then held, against every row of y. */
PS_INLINE void add_row_products(int rows, matrix x, matrix y, const double *weights, size_t length,
                                strided out) {
    vec held[STRIP / LANES][SIDE];
    for (size_t i = 0; i < length; i += LANES) {
        vec weight = weights ? load(weights, i, length) : splat(1);
        PS_UNROLL
        for (int a = 0; a < rows; a++) {
            held[i / LANES][a] = weight * load(x.values + (size_t)a * x.stride, i, length);
        }
    }
    for (size_t first = 0; first < y.rows; first += OTHER_SIDE) {
        const double *others[OTHER_SIDE];
        vec sums[SIDE][OTHER_SIDE];
        PS_UNROLL
        for (size_t b = 0; b < OTHER_SIDE; b++) {
            others[b] = y.values + (first + b < y.rows ? first + b : first) * y.stride;
            PS_UNROLL
            for (int a = 0; a < rows; a++) sums[a][b] = splat(0);
        }
        size_t i = 0;
        for (; i + LANES <= length; i += LANES)
            add_vector_products(rows, held[i / LANES], others, i, LANES, sums);
        if (i < length) add_vector_products(rows, held[i / LANES], others, i, length - i, sums);
        PS_UNROLL
        for (size_t b = 0; b < OTHER_SIDE; b++) {
            if (first + b >= y.rows) break;
            PS_UNROLL
            for (int a = 0; a < rows; a++) {
                out.values[(size_t)a * out.down + (first + b) * out.across] += total(sums[a][b]);
            }
        }
    }
}

/* Adds the sum over i of weights[i] x[a, i] y[b, i] to out[a, b]. Null weights are 1, and the
 * length is at most STRIP. If `is_symmetric`, only the elements with b <= a are sure to be done. */
static void add_products(matrix x, matrix y, const double *weights, size_t length, int is_symmetric,
                         strided out) {
    if (x.rows > y.rows) {
        add_products(y, x, weights, length, 0, (strided){out.values, out.across, out.down});
        return;
    }
    for (size_t done = 0; done < x.rows;) {
        size_t left = x.rows - done, taken = left >= SIDE ? SIDE : left >= 2 ? 2 : 1;
        if (is_symmetric) y.rows = done + taken;
        if (taken == SIDE)
            add_row_products(SIDE, x, y, weights, length, out);
        else if (taken == 2)
            add_row_products(2, x, y, weights, length, out);
        else
            add_row_products(1, x, y, weights, length, out);
        done += taken, x.values += taken * x.stride, out.values += taken * out.down;
    }
}

#endif
