/* The functions of one covariate from which the hazard model's columns are made. */
#ifndef PS_LANES_BASES_H
#define PS_LANES_BASES_H

#include "../hazard.h"
#include "vector.h"

/* Points are taken so many vectors at a time, as one vector's recurrence is a chain of waits. */
enum { ABREAST = 4 };

/* Taylor's series of cos(a) if `odd` is 0, and of sin(a) / a if it is 1, for |a| <= pi / 2. */
PS_INLINE vec taylor(vec square, int odd) {
    vec sum = splat(1);
    PS_UNROLL for (int k = 20 + odd; k > 1; k -= 2) sum = 1 - square * (1. / (k * (k - 1))) * sum;
    return sum;
}

/* Sines and cosines both obey wave(k + 1) = 2 cos(pi u) wave(k) - wave(k - 1). */
static void waves(const ps_waves *w, size_t points, const double *u, double *out) {
    for (size_t first = 0; first < points; first += ABREAST * LANES) {
        vec x[ABREAST], cosine[ABREAST], now[ABREAST], next[ABREAST];
        PS_UNROLL for (size_t v = 0; v < ABREAST; v++) {
            x[v] = load(u, first + v * LANES, points);
            vec angle = (0.5 - x[v]) * 3.141592653589793;
            cosine[v] = angle * taylor(angle * angle, 1);
            now[v] = splat(!w->is_sine);
            next[v] = w->is_sine ? taylor(angle * angle, 0) : cosine[v];
        }
        for (size_t k = 0; k < w->first + w->count; k++) {
            PS_UNROLL for (size_t v = 0; v < ABREAST; v++) {
                if (k >= w->first) {
                    size_t row = k - w->first;
                    store(w->scale[row] * now[v] + (w->intercept[row] + w->slope[row] * x[v]),
                          out + row * points, first + v * LANES, points);
                }
                vec after = 2 * cosine[v] * next[v] - now[v];
                now[v] = next[v], next[v] = after;
            }
        }
    }
}

/* A function is its first height, plus each segment's rise times the share of it that x has passed.
 * That needs no search. */
static void polylines(const ps_polylines *lines, size_t points, const double *x, ptrdiff_t step,
                      double *out) {
    size_t segments = lines->knots - 1;
    double inverse[PS_MOST_KNOTS];
    for (size_t k = 0; k < segments; k++)
        inverse[k] = ps_inverse(lines->knot[k + 1] - lines->knot[k]);
    double *gathered = out + (lines->functions - 1) * points; /* the last row to be written */
    for (size_t i = 0; i < points; i++) gathered[i] = x[(ptrdiff_t)i * step];
    for (size_t i = 0; i < points; i += LANES) {
        vec value = load(gathered, i, points), shares[PS_MOST_KNOTS];
        for (size_t k = 0; k < segments; k++)
            shares[k] =
                at_most(at_least((value - lines->knot[k]) * inverse[k], splat(0)), splat(1));
        for (size_t f = 0; f < lines->functions; f++) {
            const double *height = lines->heights + f * lines->knots;
            vec sum = splat(height[0]);
            for (size_t k = 0; k < segments; k++) sum += (height[k + 1] - height[k]) * shares[k];
            store(sum, out + f * points, i, points);
        }
    }
}

#endif
