/* The two sums of a Nadaraya-Watson regression at every node, in O(n).
 *
 * Events and censorings are summed apart and nothing is subtracted, so a window without one kind
 * gives exactly 0 for it, and the event probability is then exactly 0 or 1.
 */
#ifndef PS_LANES_KERNEL_SUMS_H
#define PS_LANES_KERNEL_SUMS_H

#include "../moments.h"
#include "vector.h"

static const real LIGHTEST = (real)1e-35; /* below any weight */

typedef struct {
    vec events[7], censored[7];
} count_moments;

/* What all lanes share of a node at u, in bandwidths from the anchor: the powers of u, and the
 * window centred there, (1 - (u - v)^2)^power = (a + s v - v^2)^power, expanded in v. */
typedef struct {
    real powers[7], window[7];
} node_terms;

enum { NODE_TERMS = 12 };

PS_INLINE node_terms terms_of(int power, real u) {
    real u2 = u * u, a = 1 - u2, s = u + u;
    node_terms terms = {{1, u, u2, u2 * u, u2 * u2, u2 * u2 * u, u2 * u2 * u2}, {0}};
    real windows[3][7] = {
        {a, s, -1},
        {a * a, (a + a) * s, s * s - (a + a), -(s + s), 1},
        {a * a * a, 3 * a * a * s, 3 * a * (s * s - a), s * (s * s - 6 * a), 3 * (a - s * s), 3 * s,
         -1},
    };
    PS_UNROLL
    for (int k = 0; k <= 2 * power; k++) terms.window[k] = windows[power - 1][k];
    return terms;
}

/* The nodes of one block. With several lanes their terms are tabulated first, in a loop that
 * vectorises over nodes; working them out one by one would take half of the time. */
typedef struct {
    const double *time;
    double anchor, inverse;
    real *table; /* NODE_TERMS rows */
    ptrdiff_t stride;
} block_nodes;

PS_INLINE void tabulate(int power, block_nodes b, ptrdiff_t first, ptrdiff_t past) {
    PS_INDEPENDENT
    for (ptrdiff_t i = first; i < past; i++) {
        node_terms terms = terms_of(power, (real)((b.time[i] - b.anchor) * b.inverse));
        PS_UNROLL
        for (int k = 0; k < 2 * power; k++) {
            b.table[2 * k * b.stride + i] = terms.powers[k + 1];
            b.table[(2 * k + 1) * b.stride + i] = terms.window[k];
        }
    }
}

PS_INLINE node_terms terms_at(int power, block_nodes b, ptrdiff_t i) {
    node_terms terms = terms_of(power, (real)((b.time[i] - b.anchor) * b.inverse));
    PS_UNROLL
    for (int k = 0; k < (LANES > 1 ? 2 * power : 0); k++) {
        terms.powers[k + 1] = b.table[2 * k * b.stride + i];
        terms.window[k] = b.table[(2 * k + 1) * b.stride + i];
    }
    return terms;
}

PS_INLINE void add_node(int power, count_moments *moments, vec events, vec censored,
                        node_terms terms) {
    PS_UNROLL
    for (int k = 0; k <= 2 * power; k++) {
        moments->events[k] += events * terms.powers[k];
        moments->censored[k] += censored * terms.powers[k];
    }
}

PS_INLINE void add_window(int power, const count_moments *moments, node_terms terms, vec *events,
                          vec *censored) {
    PS_UNROLL
    for (int k = 2 * power; k >= 0; k--) {
        *events += terms.window[k] * moments->events[k];
        *censored += terms.window[k] * moments->censored[k];
    }
}

/* Blocks and anchors are as in moments.c. The loops end on precomputed integers rather than on
 * comparisons of times, so the processor recovers from their exits while it is still adding. */
PS_INLINE void kernel_sums_of(int power, int as_ratio, const ps_neighbours *windows, size_t targets,
                              const vec *events, const vec *censored, vec *restrict event_sum,
                              vec *restrict censored_sum, real *table) {
    const int32_t *past = windows->past, *first = windows->first;
    block_nodes b = {windows->time, 0, ps_inverse(windows->bandwidth), table,
                     targets ? past[targets - 1] : 0};
    for (ptrdiff_t start = 0, end; start < (ptrdiff_t)targets; start = end) {
        ptrdiff_t split = past[start] - 1;
        end = past[split] < (ptrdiff_t)targets ? past[split] : (ptrdiff_t)targets;
        b.anchor = b.time[split];
        if (LANES > 1) tabulate(power, b, first[start], past[end - 1]);

        count_moments right = {0};
        for (ptrdiff_t t = start, i = split; t < end; t++) {
            for (; i < past[t]; i++)
                add_node(power, &right, events[i], censored[i], terms_at(power, b, i));
            vec e = -splat(0), c = e; /* adding to -0 is free */
            add_window(power, &right, terms_at(power, b, t), &e, &c);
            event_sum[t] = e;
            censored_sum[t] = c;
        }
        count_moments left = {0};
        for (ptrdiff_t t = end - 1, i = split - 1; t >= start; t--) {
            for (; i >= first[t]; i--)
                add_node(power, &left, events[i], censored[i], terms_at(power, b, i));
            vec e = event_sum[t], c = censored_sum[t];
            add_window(power, &left, terms_at(power, b, t), &e, &c);
            e = at_least(e, splat(0));
            c = at_least(c, splat(0));
            event_sum[t] = as_ratio ? e / (e + c + LIGHTEST) : e;
            if (!as_ratio) censored_sum[t] = c;
        }
    }
}

/* Fills the sums of the first `targets` nodes. With `as_ratio`, `event_sum` instead gets the
 * probability of an event, and `censored_sum` is scratch. With several lanes, `table` holds
 * NODE_TERMS values for each node. */
PS_INLINE void kernel_sums(int power, int as_ratio, const ps_neighbours *windows, size_t targets,
                           const vec *events, const vec *censored, vec *event_sum,
                           vec *censored_sum, real *table) {
    if (power == 1)
        kernel_sums_of(1, as_ratio, windows, targets, events, censored, event_sum, censored_sum,
                       table);
    else if (power == 2)
        kernel_sums_of(2, as_ratio, windows, targets, events, censored, event_sum, censored_sum,
                       table);
    else
        kernel_sums_of(3, as_ratio, windows, targets, events, censored, event_sum, censored_sum,
                       table);
}

#endif
