/* The routines that ../grid_sums.h describes. */
#ifndef PS_LANES_GRID_SUMS_H
#define PS_LANES_GRID_SUMS_H

#include "../marginal/grid_sums.h"
#include "neighbours.h"

/* A window's events and censorings go side by side, where there are vectors. */
#if LANES == 1
typedef double kinds;
#else
typedef double kinds __attribute__((vector_size(2 * sizeof(double))));
#endif
enum { KINDS = sizeof(kinds) / sizeof(double) };

/* Bandwidths share anchors up to this multiple of the least. A table spans the greatest. */
static const double WIDEST = 4;

/* Row j of the table holds the moments of the nodes between the anchor and the edge just before
 * node j, with events and censorings side by side. The anchor counts as on the right. */
PS_INLINE void tabulate_side(int terms, const ps_grid *grid, ptrdiff_t anchor, ptrdiff_t end,
                             ptrdiff_t step, double inverse, double *table) {
    double sums[PS_GRID_MOMENTS] = {0};
    for (ptrdiff_t j = anchor; j != end; j += step) {
        ptrdiff_t i = step > 0 ? j : j - 1;
        double u = (grid->time[i] - grid->time[anchor]) * inverse, power = 1;
        double *row = table + (j + step) * 2 * terms;
        PS_UNROLL
        for (int k = 0; k < terms; k++, power *= u) {
            row[2 * k] = sums[2 * k] += grid->events[i] * power;
            row[2 * k + 1] = sums[2 * k + 1] += grid->censored[i] * power;
        }
    }
}

/* The window around u, in powers of v, is (a + b v + c v^2)^power. */
PS_INLINE void sum_window(int power, double a, double b, double c, const double *left,
                          const double *right, double *events, double *censored) {
    double sums[2];
    for (int kind = 0; kind < 2; kind += KINDS) {
        kinds m[PS_GRID_MOMENTS / 2], other;
        PS_UNROLL
        for (int k = 0; k < 2 * power + 1; k++) {
            memcpy(m + k, left + 2 * k + kind, sizeof other);
            memcpy(&other, right + 2 * k + kind, sizeof other);
            m[k] += other;
        }
        PS_UNROLL
        for (int factor = power; factor > 0; factor--) {
            PS_UNROLL
            for (int k = 0; k < 2 * factor - 1; k++) m[k] = a * m[k] + b * m[k + 1] + c * m[k + 2];
        }
        memcpy(sums + kind, m, sizeof other);
    }
    *events = sums[0] > 0 ? sums[0] : 0;
    *censored = sums[1] > 0 ? sums[1] : 0;
}

/* For `count` increasing bandwidths, whose first nodes and nodes past are in `edges`. */
PS_INLINE void sum_group(int power, const ps_grid *grid, const double *bandwidth, size_t count,
                         const int32_t *edges, double *table, double *out) {
    size_t nodes = grid->nodes, width = 4 * (size_t)power + 2;
    const int32_t *narrowest = edges + nodes, *widest = edges + 2 * nodes * (count - 1);
    double inverse = ps_inverse(bandwidth[0]);
    for (size_t start = 0, end; start < nodes; start = end) {
        ptrdiff_t anchor = narrowest[start] - 1;
        end = (size_t)narrowest[anchor];
        memset(table + (size_t)anchor * width, 0, width * sizeof *table);
        tabulate_side(2 * power + 1, grid, anchor, widest[start], -1, inverse, table);
        tabulate_side(2 * power + 1, grid, anchor, widest[nodes + end - 1], 1, inverse, table);
        for (size_t k = 0; k < count; k++) {
            const int32_t *first = edges + 2 * nodes * k, *past = first + nodes;
            double ratio = ps_inverse(bandwidth[k]) / inverse, square = ratio * ratio;
            double *events = out + k * nodes, *censored = events + grid->bandwidths * nodes;
            for (size_t t = start; t < end; t++) {
                double u = (grid->time[t] - grid->time[anchor]) * inverse, half = square * u;
                sum_window(power, 1 - half * u, half + half, -square,
                           table + (size_t)first[t] * width, table + (size_t)past[t] * width,
                           events + t, censored + t);
            }
        }
    }
}

static void grid_sums(const ps_grid *grid, double *out, int32_t *edges, double *table) {
    for (size_t k = 0, count; k < grid->bandwidths; k += count) {
        const double *own = grid->bandwidth + k;
        count = 1;
        while (k + count < grid->bandwidths && own[count] >= own[count - 1] &&
               own[count] <= WIDEST * own[0])
            count++;
        find_neighbours(grid->nodes, grid->time, count, own, edges);
        double *sums = out + k * grid->nodes;
        if (grid->power == 1)
            sum_group(1, grid, own, count, edges, table, sums);
        else if (grid->power == 2)
            sum_group(2, grid, own, count, edges, table, sums);
        else
            sum_group(3, grid, own, count, edges, table, sums);
    }
}

/* A row left out is taken from its own kind's sum, so its error is the other kind's share. */
static double validation_score(const ps_validation *v, const double *events,
                               const double *censored) {
    vec score = splat(0), empty = splat(v->empty);
    for (size_t t = 0; t < v->nodes; t += LANES) {
        vec e = load(events, t, v->nodes), c = load(censored, t, v->nodes);
        vec others = e + c - load(v->own, t, v->nodes), inverse = 1 / at_least(others, empty);
        vec if_event = if_less(others, empty, splat(1 - v->mean), c * inverse);
        vec if_censored = if_less(others, empty, splat(v->mean), e * inverse);
        score += load(v->events, t, v->nodes) * if_event * if_event +
                 load(v->censored, t, v->nodes) * if_censored * if_censored;
    }
    return total(score);
}

static double validation_freedom(size_t nodes, const double *weights, const double *events,
                                 const double *censored) {
    vec freedom = splat(0);
    for (size_t t = 0; t < nodes; t += LANES) {
        vec window = load(events, t, nodes) + load(censored, t, nodes);
        freedom += load(weights, t, nodes) / at_least(window, splat(DBL_MIN));
    }
    return total(freedom);
}

#endif
