/* The predictor's values and derivatives, a strip of points at a time. */
#ifndef PS_LANES_COLUMNS_H
#define PS_LANES_COLUMNS_H

#include "../../hazard/hazard.h"
#include "products.h"

/* Between the rows of a strip. With a power of two they would compete for the same cache sets. */
enum { PITCH = STRIP + 8 };

typedef struct {
    size_t size, rank, functions; /* the sums over blocks of p q, of q after the first, and of p */
    double *in_time, *strip, *by_time;
} column_space;

static size_t lay_out_columns(const ps_columns *columns, void *workspace, column_space *s) {
    ps_arena arena = {workspace, 0};
    size_t widest = 1;
    s->size = s->rank = s->functions = 0;
    for (size_t b = 0; b < columns->blocks; b++) {
        size_t p = columns->block[b].functions, q = columns->block[b].time_functions;
        s->size += p * q, s->functions += p, s->rank += b ? q : 0;
        if (b && q > widest) widest = q;
    }
    size_t rows = s->rank + 1 > widest * widest ? s->rank + 1 : widest * widest;
    s->in_time = ps_take(&arena, rows * columns->times, sizeof(double));
    s->strip = ps_take(&arena, rows * PITCH, sizeof(double));
    s->by_time = ps_take(&arena, s->functions * columns->times, sizeof(double));
    return ps_arena_bytes(&arena);
}

static size_t columns_workspace(const ps_columns *columns) {
    column_space s;
    return lay_out_columns(columns, NULL, &s);
}

static size_t strip_length(size_t first, size_t count) {
    return count - first < STRIP ? count - first : STRIP;
}

static matrix of_points(const ps_columns *columns, size_t b, size_t first) {
    const ps_block *block = columns->block + b;
    return (matrix){block->of_points + first, block->functions, columns->points};
}

static matrix of_time(const ps_columns *columns, size_t b, size_t first) {
    const ps_block *block = columns->block + b;
    return (matrix){block->of_time + first, block->time_functions, columns->times};
}

/* eta = A' B. The rows of A are the first block's c' T, and the other blocks' T. Those of B are
 * ones, and the other blocks' c' X. */
static void log_rates(const ps_columns *columns, const double *coefficients, double offset,
                      double cap, double *out, void *workspace) {
    column_space s;
    lay_out_columns(columns, workspace, &s);
    size_t times = columns->times;
    combine(1, (strided){(double *)coefficients, 0, 1}, of_time(columns, 0, 0), times, INFINITY,
            s.in_time, 0);
    for (size_t t = 0; t < times; t++) s.in_time[t] += offset;
    for (size_t b = 1, row = 1; b < columns->blocks; row += columns->block[b++].time_functions)
        memcpy(s.in_time + row * times, columns->block[b].of_time,
               columns->block[b].time_functions * times * sizeof(double));
    for (size_t i = 0; i < strip_length(0, columns->points); i++) s.strip[i] = 1;

    for (size_t first = 0; first < columns->points; first += STRIP) {
        size_t length = strip_length(first, columns->points), row = 1;
        const double *own = coefficients + columns->block[0].time_functions;
        for (size_t b = 1; b < columns->blocks; b++) {
            size_t q = columns->block[b].time_functions;
            combine(q, (strided){(double *)own, 1, q}, of_points(columns, b, first), length,
                    INFINITY, s.strip + row * PITCH, PITCH);
            row += q, own += columns->block[b].functions * q;
        }
        combine(times, (strided){s.in_time, 1, times}, (matrix){s.strip, row, PITCH}, length, cap,
                out + first, columns->points);
    }
}

/* The information between blocks a and b, at `out`. For each pair of their functions of time, the
 * curvatures are summed over time, and then weigh the products of their functions of the points. */
static void add_block_pair(const ps_columns *columns, const column_space *s, size_t a, size_t b,
                           matrix curvatures, size_t first, double *out) {
    size_t times = columns->times, length = strip_length(first, columns->points), pairs = 0;
    matrix t = of_time(columns, a, 0), u = of_time(columns, b, 0);
    for (size_t j = 0; j < t.rows; j++)
        for (size_t k = 0; k < (a == b ? j + 1 : u.rows); k++, pairs++)
            for (size_t m = 0; m < times; m++)
                s->in_time[pairs * times + m] = t.values[j * times + m] * u.values[k * times + m];
    combine(pairs, (strided){s->in_time, times, 1}, curvatures, length, INFINITY, s->strip, PITCH);
    const double *weights = s->strip;
    for (size_t j = 0; j < t.rows; j++)
        for (size_t k = 0; k < (a == b ? j + 1 : u.rows); k++, weights += PITCH)
            add_products(of_points(columns, a, first), of_points(columns, b, first), weights,
                         length, a == b,
                         (strided){out + j * s->size + k, t.rows * s->size, u.rows});
}

static void add_strip(const ps_columns *columns, const column_space *s, size_t first, matrix slopes,
                      matrix curvatures, double *gradient, double *information) {
    size_t times = columns->times, length = strip_length(first, columns->points);
    size_t start = columns->block[0].time_functions, row = start, function = 1;
    for (size_t a = 1; a < columns->blocks; a++) {
        matrix x = of_points(columns, a, first), t = of_time(columns, a, 0);
        combine(t.rows, (strided){(double *)t.values, times, 1}, slopes, length, INFINITY, s->strip,
                PITCH);
        add_products(x, (matrix){s->strip, t.rows, PITCH}, NULL, length, 0,
                     (strided){gradient + row, t.rows, 1});
        add_products(x, curvatures, NULL, length, 0,
                     (strided){s->by_time + function * times, times, 1});
        for (size_t b = 1, column = start; b <= a; b++) {
            add_block_pair(columns, s, a, b, curvatures, first,
                           information + row * s->size + column);
            column += columns->block[b].functions * columns->block[b].time_functions;
        }
        row += x.rows * t.rows, function += x.rows;
    }
}

/* The information between the first block and every block, from the sums of curvatures X by time.
 */
static void add_first_block(const ps_columns *columns, const column_space *s, size_t first,
                            double *information) {
    size_t times = columns->times, length = strip_length(first, times);
    matrix alone = of_time(columns, 0, first), sums = {s->by_time + first, 1, times};
    add_products(alone, alone, sums.values, length, 1, (strided){information, s->size, 1});
    information += alone.rows * s->size;
    for (size_t b = 1; b < columns->blocks; b++) {
        matrix t = of_time(columns, b, first);
        sums.values += sums.rows * times, sums.rows = columns->block[b].functions;
        for (size_t j = 0; j < t.rows; j++)
            add_products(sums, alone, t.values + j * times, length, 0,
                         (strided){information + j * s->size, t.rows * s->size, 1});
        information += sums.rows * t.rows * s->size;
    }
}

/* A block's own element for (p, j) and (r, k) is unchanged by swapping p with r, or j with k. Only
 * those with r <= p and k <= j have been summed. */
static void fill_by_symmetry(const ps_columns *columns, size_t size, double *information) {
    double *own = information + columns->block[0].time_functions * (size + 1);
    for (size_t b = 1; b < columns->blocks; b++) {
        size_t functions = columns->block[b].functions, q = columns->block[b].time_functions;
        for (size_t p = 0; q > 1 && p < functions; p++)
            for (size_t r = 0; r <= p; r++)
                for (size_t j = 0; j < q; j++)
                    for (size_t k = 0; k < j; k++)
                        own[(p * q + k) * size + r * q + j] = own[(p * q + j) * size + r * q + k];
        own += functions * q * (size + 1);
    }
    for (size_t row = 0; row < size; row++)
        for (size_t column = row + 1; column < size; column++)
            information[row * size + column] = information[column * size + row];
}

static void expand(const ps_columns *columns, const double *slopes, const double *curvatures,
                   double *gradient, double *information, double *by_time, void *workspace) {
    column_space s;
    lay_out_columns(columns, workspace, &s);
    size_t times = columns->times, points = columns->points;
    memset(s.by_time, 0, s.functions * times * sizeof(double));
    for (size_t first = 0; first < points; first += STRIP) {
        size_t length = strip_length(first, points);
        matrix ones = of_points(columns, 0, first);
        matrix slope = {slopes + first, times, points}, curve = {curvatures + first, times, points};
        add_products(ones, slope, NULL, length, 0, (strided){by_time, 0, 1});
        add_products(ones, curve, NULL, length, 0, (strided){s.by_time, 0, 1});
        add_strip(columns, &s, first, slope, curve, gradient, information);
    }
    for (size_t first = 0; first < times; first += STRIP) {
        add_products((matrix){by_time + first, 1, 0}, of_time(columns, 0, first), NULL,
                     strip_length(first, times), 0, (strided){gradient, 0, 1});
        add_first_block(columns, &s, first, information);
    }
    fill_by_symmetry(columns, s.size, information);
}

#endif
