/* Smooths the jumps of a curve by a plan of windows (ps_windows). One walk from each anchor serves
 * every point and bandwidth around it. level[j] is the curve before node j. */
#ifndef PS_LANES_WINDOW_SUMS_H
#define PS_LANES_WINDOW_SUMS_H

#include "../marginal/marginal.h"
#include "../moments.h"
#include "vector.h"

static size_t moments_needed(const ps_windows *plan) {
    int32_t widest = 0;
    for (size_t block = 0; block < plan->blocks; block++) {
        int32_t span = plan->nodes[3 * block + 2] - plan->nodes[3 * block];
        widest = span > widest ? span : widest;
    }
    return ((size_t)widest + 1) * (size_t)plan->terms;
}

/* Takes `count` nodes from `node` on, in one direction, and stores the running moments in the rows
 * that follow `row` in that direction. */
PS_INLINE void walk(int terms, const double *time, const vec *level, double anchor, double scale,
                    ptrdiff_t node, ptrdiff_t count, ptrdiff_t direction, vec *restrict row) {
    vec running[PS_MAX_TERMS] = {0};
    for (; count > 0; count--, node += direction) {
        vec jump = level[node + 1] - level[node], u = splat((time[node] - anchor) * scale);
        row += direction * terms;
        PS_UNROLL
        for (int k = 0; k < terms; k++, jump *= u) row[k] = running[k] += jump;
    }
}

PS_INLINE void window_sums_of(int terms, const ps_windows *plan, const double *time,
                              const vec *level, vec *moments, vec *restrict out) {
    ptrdiff_t w = 0;
    for (size_t block = 0; block < plan->blocks; block++) {
        /* Row j - low of `moments` covers the nodes between j and the anchor. */
        ptrdiff_t low = plan->nodes[3 * block], split = plan->nodes[3 * block + 1];
        ptrdiff_t high = plan->nodes[3 * block + 2];
        double anchor = plan->anchor[block], scale = plan->scale[block];
        vec *middle = moments + (split - low) * terms;
        for (int k = 0; k < terms; k++) middle[k] = splat(0);
        walk(terms, time, level, anchor, scale, split, high - split, 1, middle);
        walk(terms, time, level, anchor, scale, split - 1, split - low, -1, middle);

        for (ptrdiff_t end = plan->end_window[block]; w < end; w++) {
            const int32_t *window = plan->window + 3 * w;
            const vec *left = moments + (window[0] - low) * terms;
            const vec *right = moments + (window[1] - low) * terms;
            const double *coefficients = plan->coefficients + w * terms;
            vec sum = (real)coefficients[0] * (left[0] + right[0]);
            PS_UNROLL
            for (int k = 1; k < terms; k++) sum += (real)coefficients[k] * (left[k] + right[k]);
            out[window[2]] = sum;
        }
    }
}

static void window_sums(const ps_windows *plan, const double *time, const vec *level, vec *moments,
                        vec *out) {
    switch (plan->terms) {
    case 3: window_sums_of(3, plan, time, level, moments, out); break;
    case 4: window_sums_of(4, plan, time, level, moments, out); break;
    case 5: window_sums_of(5, plan, time, level, moments, out); break;
    case 6: window_sums_of(6, plan, time, level, moments, out); break;
    case 7: window_sums_of(7, plan, time, level, moments, out); break;
    default: window_sums_of(plan->terms, plan, time, level, moments, out);
    }
}

#endif
