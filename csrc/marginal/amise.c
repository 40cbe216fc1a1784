#include "amise.h"

static double bias_at(const ps_amise *a, double ratio) {
    double square = ratio * ratio;
    return a->bias[0] + square * (a->bias[1] + square * a->bias[2]);
}

static double variance_at(const ps_amise *a, double ratio) {
    double larger = ratio > 1 ? ratio : 1, smaller = ratio > 1 ? 1 / ratio : ratio, overlap = 0;
    for (int k = a->terms; k-- > 0;) overlap = overlap * smaller + a->overlap[k];
    return a->variance + a->shared * overlap / larger;
}

static double error_at(double bias, double variance, double b2) {
    return bias * (b2 * b2) * (b2 * b2) + variance / b2;
}

double ps_amise_at(const double *bandwidths, void *amise) {
    double ratio = bandwidths[0] / bandwidths[1];
    return error_at(bias_at(amise, ratio), variance_at(amise, ratio), bandwidths[1]);
}

void ps_amise_profile(const ps_amise *amise, double cap, size_t count, const double *ratio,
                      double *out) {
    for (size_t k = 0; k < count; k++) {
        double bias = bias_at(amise, ratio[k]), variance = variance_at(amise, ratio[k]);
        double unbounded = bias > 0 ? pow(variance / (4 * bias), 0.2) : INFINITY;
        out[k] = fmin(unbounded, cap / fmax(ratio[k], 1));
        out[count + k] = error_at(bias, variance, out[k]);
    }
}
