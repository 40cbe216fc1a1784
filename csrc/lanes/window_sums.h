/* Smooths the jumps of a curve by a plan of windows (ps_windows). One walk from an anchor serves
 * every point and bandwidth around it. */

PS_INLINE void window_sums_of(int terms, const ps_windows *plan, const double *time,
                              const vec *level, vec *restrict out) {
    int32_t step = 0;
    for (size_t run = 0; run < plan->runs; run++) {
        vec moments[8] = {0}, anchor = splat(plan->anchor[run]), scale = splat(plan->scale[run]);
        ptrdiff_t node = plan->first_node[run], direction = plan->direction[run];
        for (int32_t taken = 0, end = plan->end_step[run]; step < end; step++) {
            for (; taken < plan->reach[step]; taken++, node += direction) {
                vec jump = level[node + 1] - level[node], u = (time[node] - anchor) * scale;
                PS_UNROLL
                for (int k = 0; k < terms; k++, jump *= u) moments[k] += jump;
            }
            const double *coefficients = plan->coefficients + (size_t)step * (size_t)terms;
            vec sum = out[plan->target[step]];
            PS_UNROLL
            for (int k = 0; k < terms; k++) sum += coefficients[k] * moments[k];
            out[plan->target[step]] = sum;
        }
    }
}

/* Adds each window's sum to its place in `out`. level[j] is the curve before node j. */
static void window_sums(const ps_windows *plan, const double *time, const vec *level, vec *out) {
    switch (plan->terms) {
    case 3: window_sums_of(3, plan, time, level, out); break;
    case 5: window_sums_of(5, plan, time, level, out); break;
    case 7: window_sums_of(7, plan, time, level, out); break;
    default: window_sums_of(plan->terms, plan, time, level, out);
    }
}
