#include "intervals.h"

/* The rise of H over an interval is kept within these, so that its odds are finite and not 0. */
static const double LEAST_RISE = 1e-100, MOST_RISE = 300;

double ps_interval_terms(const ps_intervals *intervals, const ps_vectors *vectors, size_t points,
                         const double *rates, double *slopes, double *curvatures,
                         double *diagonal) {
    double value = 0;
    for (size_t i = 0; i < vectors->count; i++) {
        size_t first = (size_t)vectors->first[i], corner = first * points + vectors->point[i];
        size_t length = (size_t)(vectors->start[i + 1] - vectors->start[i]);
        double *parts = vectors->values + vectors->start[i], rise = 0;
        for (size_t k = 0; k < length; k++) {
            double bin = (double)(first + k);
            double share = ps_clamp(intervals->right[i] - bin, 0, 1) -
                           ps_clamp(intervals->left[i] - bin, 0, 1);
            rise += parts[k] = rates[corner + k * points] * intervals->widths[first + k] * share;
        }
        rise = ps_clamp(rise, LEAST_RISE, MOST_RISE);

        double count = intervals->counts[i], q = 1 / expm1(rise);
        double gain = count * q, bend = gain * fmax((1 + q) * rise - 1, 0);
        double scale = sqrt(gain) * sqrt(1 + q);
        value -= count * log1p(q);
        for (size_t k = 0, cell = corner; k < length; k++, cell += points) {
            slopes[cell] += gain * parts[k];
            curvatures[cell] += bend * parts[k];
            diagonal[cell] -= gain * parts[k];
            parts[k] *= scale;
        }
    }
    return value;
}
