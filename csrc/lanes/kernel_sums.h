/* The two sums of a Nadaraya-Watson regression at every node, in O(n).
 *
 * Events and censorings are summed apart and nothing is subtracted, so a window without one kind
 * gives exactly 0 for it, and the event probability is then exactly 0 or 1.
 */

typedef struct {
    vec events[7], censored[7];
} count_moments;

PS_INLINE void add_node(int power, count_moments *moments, vec events, vec censored, vec u) {
    vec u2 = u * u, u4 = u2 * u2;
    vec powers[7] = {splat(1), u, u2, u2 * u, u4, u4 * u, u4 * u2};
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

PS_INLINE void kernel_sums_of(int power, size_t nodes, size_t targets, const double *time,
                              const vec *events, const vec *censored, double bandwidth,
                              vec *restrict event_sum, vec *restrict censored_sum) {
    vec inverse = splat(ps_inverse(bandwidth));
    for (size_t first = 0; first < targets;) {
        ps_block block = ps_next_block(time, targets, first, bandwidth);
        vec anchor = splat(time[block.anchor]);

        count_moments right = {0};
        for (size_t t = first, i = block.anchor; t < block.end; t++) {
            for (; i < nodes && time[i] - time[t] < bandwidth; i++)
                add_node(power, &right, events[i], censored[i], (time[i] - anchor) * inverse);
            vec e = splat(0), c = splat(0);
            add_window(power, &right, (time[t] - anchor) * inverse, &e, &c);
            event_sum[t] = e;
            censored_sum[t] = c;
        }
        count_moments left = {0};
        for (size_t t = block.end, i = block.anchor; t-- > first;) {
            for (; i > 0 && time[t] - time[i - 1] < bandwidth; i--)
                add_node(power, &left, events[i - 1], censored[i - 1],
                         (time[i - 1] - anchor) * inverse);
            vec e = event_sum[t], c = censored_sum[t];
            add_window(power, &left, (time[t] - anchor) * inverse, &e, &c);
            event_sum[t] = at_least(e, splat(0));
            censored_sum[t] = at_least(c, splat(0));
        }
        first = block.end;
    }
}

/* Fills the sums of the first `targets` nodes. */
static void kernel_sums(int power, size_t nodes, size_t targets, const double *time,
                        const vec *events, const vec *censored, double bandwidth, vec *event_sum,
                        vec *censored_sum) {
    if (power == 1)
        kernel_sums_of(1, nodes, targets, time, events, censored, bandwidth, event_sum, censored_sum);
    else if (power == 2)
        kernel_sums_of(2, nodes, targets, time, events, censored, bandwidth, event_sum, censored_sum);
    else
        kernel_sums_of(3, nodes, targets, time, events, censored, bandwidth, event_sum, censored_sum);
}
