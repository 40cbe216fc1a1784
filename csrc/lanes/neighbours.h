/* The windows around the nodes, as ps_find_neighbours describes them. */
#ifndef PS_LANES_NEIGHBOURS_H
#define PS_LANES_NEIGHBOURS_H

#include "vector.h"

/* How many of the next AHEAD times lie less than a bandwidth beyond the centre. */
#ifdef NATIVE
enum { AHEAD = LANES };
PS_INLINE size_t count_within(const double *time, double centre, double bandwidth) {
    return (size_t)COUNT_LESS(load(time, 0, LANES) - centre, splat(bandwidth));
}
#else
enum { AHEAD = 4 };
PS_INLINE size_t count_within(const double *time, double centre, double bandwidth) {
    size_t found = 0;
    for (size_t k = 0; k < AHEAD; k++) found += time[k] - centre < bandwidth;
    return found;
}
#endif

/* The first node past t's window, which is i or later. */
PS_INLINE size_t node_past(size_t nodes, const double *time, double bandwidth, size_t t, size_t i) {
    i += i == t;
    /* Windows move about a node at a time, so counting a few ahead rarely needs a branch. */
    for (size_t found = AHEAD; found == AHEAD && i + AHEAD <= nodes; i += found)
        found = count_within(time + i, time[t], bandwidth);
    while (i + AHEAD > nodes && i < nodes && time[i] - time[t] < bandwidth) i++;
    return i;
}

/* Each search waits for the last one of its bandwidth, so a few bandwidths go side by side. */
enum { SIDE_BY_SIDE = 8 };

PS_INLINE void find_side_by_side(size_t nodes, const double *time, size_t count,
                                 const double *bandwidth, int32_t *edges) {
    size_t reached[SIDE_BY_SIDE] = {0};
    for (size_t k = 0; k < count; k++) memset(edges + 2 * k * nodes, 0, nodes * sizeof *edges);
    for (size_t t = 0; t < nodes; t++) {
        PS_UNROLL
        for (size_t k = 0; k < count; k++) {
            int32_t *first = edges + 2 * k * nodes, *past = first + nodes;
            size_t i = reached[k] = node_past(nodes, time, bandwidth[k], t, reached[k]);
            past[t] = (int32_t)i;
            if (i < nodes) first[i] = (int32_t)t + 1;
        }
    }
    /* Nearness is mutual: the nodes before t's window are those whose windows end before t. */
    int32_t most[SIDE_BY_SIDE] = {0};
    for (size_t t = 0; t < nodes; t++) {
        PS_UNROLL
        for (size_t k = 0; k < count; k++) {
            int32_t *first = edges + 2 * k * nodes + t;
            *first = most[k] = *first > most[k] ? *first : most[k];
        }
    }
}

static void find_neighbours(size_t nodes, const double *time, size_t bandwidths,
                            const double *bandwidth, int32_t *edges) {
    size_t k = 0;
    for (; k + SIDE_BY_SIDE <= bandwidths; k += SIDE_BY_SIDE)
        find_side_by_side(nodes, time, SIDE_BY_SIDE, bandwidth + k, edges + 2 * k * nodes);
    for (; k + 2 <= bandwidths; k += 2)
        find_side_by_side(nodes, time, 2, bandwidth + k, edges + 2 * k * nodes);
    if (k < bandwidths) find_side_by_side(nodes, time, 1, bandwidth + k, edges + 2 * k * nodes);
}

#endif
