#include "moments.h"

/* A run of sorted points that all lie less than a bandwidth from one of them, the anchor.
 * Every window centred in the block holds the anchor, so it is a run of data to the anchor's left
 * plus a run to its right, and its moments accumulate outward without any subtraction. */
typedef struct {
    size_t anchor, end;
} block;

static inline block next_block(const double *points, size_t count, size_t first, double bandwidth) {
    size_t end = first + 1;
    while (end < count && points[end] - points[first] < bandwidth) end++;
    size_t anchor = end - 1;
    while (end < count && points[end] - points[anchor] < bandwidth) end++;
    return (block){anchor, end};
}

PS_INLINE void add_powers(int terms, double *moments, double weight, double u) {
    PS_UNROLL
    for (int k = 0; k < terms; k++, weight *= u) moments[k] += weight;
}

/* Turns moments of v into moments of v + shift, by Pascal's rule. */
PS_INLINE void recentre(int terms, double *moments, double shift) {
    PS_UNROLL
    for (int done = 1; done < terms; done++) {
        PS_UNROLL
        for (int k = terms - 1; k >= done; k--) moments[k] += shift * moments[k - 1];
    }
}

PS_INLINE void window_moments(int terms, size_t rows, const double *time, const double *weight,
                              size_t count, const double *points, double bandwidth, double *out) {
    double inverse = ps_inverse(bandwidth);
    size_t split = 0; /* the first row at or after the anchor */
    for (size_t first = 0; first < count;) {
        block run = next_block(points, count, first, bandwidth);
        double anchor = points[run.anchor];
        while (split < rows && time[split] < anchor) split++;

        double right[PS_MAX_TERMS] = {0};
        for (size_t t = first, i = split; t < run.end; t++) {
            for (; i < rows && time[i] - points[t] < bandwidth; i++)
                add_powers(terms, right, weight[i], (anchor - time[i]) * inverse);
            for (int k = 0; k < terms; k++) out[t * terms + k] = right[k];
        }
        double left[PS_MAX_TERMS] = {0};
        for (size_t t = run.end, i = split; t-- > first;) {
            for (; i > 0 && points[t] - time[i - 1] < bandwidth; i--)
                add_powers(terms, left, weight[i - 1], (anchor - time[i - 1]) * inverse);
            double both[PS_MAX_TERMS];
            for (int k = 0; k < terms; k++) both[k] = out[t * terms + k] + left[k];
            recentre(terms, both, (points[t] - anchor) * inverse);
            for (int k = 0; k < terms; k++) out[t * terms + k] = both[k];
        }
        first = run.end;
    }
}

void ps_window_moments(size_t rows, const double *time, const double *weight, size_t count,
                       const double *points, double bandwidth, int terms, double *out) {
    if (terms == 5) /* the biweight kernel is the default, so it gets an unrolled copy */
        window_moments(5, rows, time, weight, count, points, bandwidth, out);
    else if (terms == 6) /* and so does its local linear form */
        window_moments(6, rows, time, weight, count, points, bandwidth, out);
    else
        window_moments(terms, rows, time, weight, count, points, bandwidth, out);
}

/* The first node past t's window, which is i or later. */
PS_INLINE size_t node_past(size_t nodes, const double *time, double bandwidth, size_t t, size_t i) {
    i += i == t;
    /* Windows move about a node at a time, so counting four ahead rarely needs a branch. */
    for (int found = 4; found == 4 && i + 4 <= nodes; i += (size_t)found) {
        found = 0;
        for (size_t k = 0; k < 4; k++) found += time[i + k] - time[t] < bandwidth;
    }
    while (i + 4 > nodes && i < nodes && time[i] - time[t] < bandwidth) i++;
    return i;
}

/* Each search waits for the last one of its bandwidth, so a few bandwidths go side by side. */
PS_INLINE void find_neighbours(size_t nodes, const double *time, size_t count,
                               const double *bandwidth, int32_t *edges) {
    size_t reached[4] = {0};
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
    for (size_t k = 0; k < count; k++) {
        int32_t *first = edges + 2 * k * nodes, most = 0;
        for (size_t t = 0; t < nodes; t++) first[t] = most = first[t] > most ? first[t] : most;
    }
}

void ps_find_neighbours(size_t nodes, const double *time, size_t bandwidths,
                        const double *bandwidth, int32_t *edges) {
    size_t k = 0;
    for (; k + 4 <= bandwidths; k += 4)
        find_neighbours(nodes, time, 4, bandwidth + k, edges + 2 * k * nodes);
    for (; k < bandwidths; k++)
        find_neighbours(nodes, time, 1, bandwidth + k, edges + 2 * k * nodes);
}
