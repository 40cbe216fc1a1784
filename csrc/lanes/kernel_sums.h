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

PS_INLINE void add_node(int power, count_moments *moments, vec events, vec censored, vec u) {
    vec u2 = u * u, powers[7] = {splat(1), u, u2, u2 * u, u2 * u2, u2 * u2 * u, u2 * u2 * u2};
    PS_UNROLL
    for (int k = 0; k <= 2 * power; k++) {
        moments->events[k] += events * powers[k];
        moments->censored[k] += censored * powers[k];
    }
}

/* Adds the window centred at x: (1 - (x - u)^2)^power = (a + s u - u^2)^power, expanded in u. */
PS_INLINE void add_window(int power, const count_moments *moments, vec x, vec *events,
                          vec *censored) {
    vec a = 1 - x * x, s = x + x;
    vec expansions[3][7] = {
        {a, s, splat(-1)},
        {a * a, (a + a) * s, s * s - (a + a), -(s + s), splat(1)},
        {a * a * a, 3 * a * a * s, 3 * a * (s * s - a), s * (s * s - 6 * a), 3 * (a - s * s), 3 * s,
         splat(-1)},
    };
    PS_UNROLL
    for (int k = 2 * power; k >= 0; k--) {
        *events += expansions[power - 1][k] * moments->events[k];
        *censored += expansions[power - 1][k] * moments->censored[k];
    }
}

/* Blocks and anchors are as in moments.c. The loops end on precomputed integers rather than on
 * comparisons of times, so the processor recovers from their exits while it is still adding. */
PS_INLINE void kernel_sums_of(int power, int as_ratio, const ps_neighbours *windows, size_t targets,
                              const vec *events, const vec *censored, vec *restrict event_sum,
                              vec *restrict censored_sum) {
    const double *time = windows->time, inverse = ps_inverse(windows->bandwidth);
    const int32_t *past = windows->past, *first = windows->first;
    for (ptrdiff_t start = 0, end; start < (ptrdiff_t)targets; start = end) {
        ptrdiff_t split = past[start] - 1;
        end = past[split] < (ptrdiff_t)targets ? past[split] : (ptrdiff_t)targets;
        double anchor = time[split];

        count_moments right = {0};
        for (ptrdiff_t t = start, i = split; t < end; t++) {
            for (; i < past[t]; i++)
                add_node(power, &right, events[i], censored[i],
                         splat((time[i] - anchor) * inverse));
            vec e = splat(0), c = splat(0);
            add_window(power, &right, splat((time[t] - anchor) * inverse), &e, &c);
            event_sum[t] = e;
            censored_sum[t] = c;
        }
        count_moments left = {0};
        for (ptrdiff_t t = end - 1, i = split - 1; t >= start; t--) {
            for (; i >= first[t]; i--)
                add_node(power, &left, events[i], censored[i], splat((time[i] - anchor) * inverse));
            vec e = event_sum[t], c = censored_sum[t];
            add_window(power, &left, splat((time[t] - anchor) * inverse), &e, &c);
            e = at_least(e, splat(0));
            c = at_least(c, splat(0));
            event_sum[t] = as_ratio ? e / (e + c + LIGHTEST) : e;
            if (!as_ratio) censored_sum[t] = c;
        }
    }
}

/* Fills the sums of the first `targets` nodes. With `as_ratio`, `event_sum` instead gets the
 * probability of an event, and `censored_sum` is scratch. */
PS_INLINE void kernel_sums(int power, int as_ratio, const ps_neighbours *windows, size_t targets,
                           const vec *events, const vec *censored, vec *event_sum,
                           vec *censored_sum) {
    if (power == 1)
        kernel_sums_of(1, as_ratio, windows, targets, events, censored, event_sum, censored_sum);
    else if (power == 2)
        kernel_sums_of(2, as_ratio, windows, targets, events, censored, event_sum, censored_sum);
    else
        kernel_sums_of(3, as_ratio, windows, targets, events, censored, event_sum, censored_sum);
}

#endif
