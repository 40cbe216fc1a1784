#include "alpha.h"

static const double EMPTY = 1e-11;

static size_t piece_at(const double *starts, size_t count, double t) {
    size_t piece = 0;
    for (; count > 1; count -= count / 2) piece += starts[piece + count / 2] <= t ? count / 2 : 0;
    return piece;
}

/* The kernel estimate at t, and its first two derivatives. */
PS_INLINE void smooth(int terms, const double *kernels, const ps_r_pieces *sum, size_t piece,
                      double t, double *out) {
    double moments[PS_MAX_TERMS], inverse = 1 / sum->bandwidth, scale = inverse;
    double shift = (t - sum->centres[piece]) * inverse;
    for (int k = 0; k < terms; k++) moments[k] = sum->moments[piece * terms + k];
    for (int done = 1; done < terms; done++)
        for (int k = terms - 1; k >= done; k--) moments[k] += shift * moments[k - 1];
    for (int order = 0; order < 3; order++, scale *= inverse) {
        double total = 0;
        for (int k = 0; k < terms; k++) total += kernels[order * terms + k] * moments[k];
        out[order] = total * scale;
    }
}

PS_INLINE double integrand(int terms, const ps_r_alpha *a, double t) {
    size_t for_p = piece_at(a->rows.starts, a->rows.pieces, t);
    size_t for_g = piece_at(a->density.starts, a->density.pieces, t);
    double exposure = a->exposure[piece_at(a->step_starts, a->steps, t)], all[3], events[3], g[3];
    smooth(terms, a->kernels, &a->rows, for_p, t, all);
    smooth(terms, a->kernels, &a->events, for_p, t, events);
    smooth(terms, a->kernels, &a->density, for_g, t, g);
    if (all[0] < EMPTY) return 0;
    double p = events[0] / all[0], slope = (events[1] - p * all[1]) / all[0];
    double curvature = (events[2] - 2 * slope * all[1] - p * all[2]) / all[0];
    return (g[1] * slope + g[0] * curvature / 2) / exposure;
}

double ps_r_alpha_integrand(double t, void *alpha) {
    const ps_r_alpha *a = alpha;
    return a->terms == 5 ? integrand(5, a, t) /* unrolled for the default, biweight kernel */
                         : integrand(a->terms, a, t);
}
