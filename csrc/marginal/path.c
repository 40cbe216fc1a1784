#include "path.h"

/* The cheapest state from which to move to `target`, given the cost of reaching each. */
static size_t best_start(size_t states, const double *level, const double *cost, double target,
                         double *total) {
    size_t best = 0;
    *total = INFINITY;
    for (size_t k = 0; k < states; k++) {
        double change = level[k] - target, sum = cost[k] + change * change;
        if (sum < *total) {
            *total = sum;
            best = k;
        }
    }
    return best;
}

void ps_cheapest_path(size_t times, size_t states, const double *level, double *loss,
                      int32_t *path) {
    double total;
    for (size_t t = 1; t < times; t++) {
        for (size_t k = 0; k < states; k++) {
            best_start(states, level, loss + (t - 1) * states, level[k], &total);
            loss[t * states + k] += total;
        }
    }
    const double *last = loss + (times - 1) * states;
    size_t state = 0;
    for (size_t k = 1; k < states; k++) state = last[k] < last[state] ? k : state;
    for (size_t t = times; t-- > 0;) {
        path[t] = (int32_t)state;
        if (t) state = best_start(states, level, loss + (t - 1) * states, level[state], &total);
    }
}
