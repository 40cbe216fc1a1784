#include "spans.h"

void ps_span_sums(size_t count, const int32_t *first, const int32_t *past, const double *value,
                  size_t places, double *tree) {
    for (size_t i = 0; i < count; i++) {
        size_t low = places + (size_t)first[i], high = places + (size_t)past[i];
        /* Node 0 is unused, and takes what a branch would skip. */
        for (; low < high; low = (low + 1) / 2, high /= 2) {
            tree[low * (low & 1)] += value[i];
            tree[(high - 1) * (high & 1)] += value[i];
        }
    }
    for (size_t node = 2; node < 2 * places; node++) tree[node] += tree[node / 2];
}
