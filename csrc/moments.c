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
    else if (terms == 8) /* and that form's integrals over the time at risk */
        window_moments(8, rows, time, weight, count, points, bandwidth, out);
    else
        window_moments(terms, rows, time, weight, count, points, bandwidth, out);
}
