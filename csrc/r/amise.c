#include "amise.h"

double ps_r_amise_at(const double *bandwidths, void *amise) {
    const ps_r_amise *a = amise;
    double b2 = bandwidths[1], ratio = bandwidths[0] / b2, square = ratio * ratio;
    double larger = ratio > 1 ? ratio : 1, smaller = ratio > 1 ? 1 / ratio : ratio, overlap = 0;
    for (int k = a->terms; k-- > 0;) overlap = overlap * smaller + a->overlap[k];
    double bias = a->bias[0] + square * (a->bias[1] + square * a->bias[2]);
    return bias * (b2 * b2) * (b2 * b2) + (a->variance + a->shared * overlap / larger) / b2;
}
