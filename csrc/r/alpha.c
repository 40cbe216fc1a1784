#include "alpha.h"

#include <stddef.h>

enum { POLYNOMIALS = 8, TERMS = 8, HEADER = 3, WIDTH = HEADER + POLYNOMIALS * TERMS };

double ps_r_alpha_integrand(double t, void *table) {
    const double *piece = (const double *)table + 1;
    for (size_t count = (size_t)piece[-1]; count > 1; count -= count / 2)
        if (piece[count / 2 * WIDTH] <= t) piece += count / 2 * WIDTH;

    double values[POLYNOMIALS] = {0};
    for (int k = TERMS; k-- > 0;)
        for (int j = 0; j < POLYNOMIALS; j++)
            values[j] = values[j] * (t - piece[1]) + piece[HEADER + j * TERMS + k];

    const double *all = values, *events = values + 3, *g = values + 6;
    if (all[0] < 1e-11) return 0;
    double p = events[0] / all[0], slope = (events[1] - p * all[1]) / all[0];
    double curvature = (events[2] - 2 * slope * all[1] - p * all[2]) / all[0];
    return (g[1] * slope + g[0] * curvature / 2) / piece[2];
}
