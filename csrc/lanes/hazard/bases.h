/* The functions of one covariate from which the hazard model's columns are made. */
#ifndef PS_LANES_BASES_H
#define PS_LANES_BASES_H

#include "../../hazard/hazard.h"
#include "../vector.h"

/* Points are taken so many vectors at a time, as one vector's recurrence is a chain of waits. */
enum { ABREAST = 4 };

/* Taylor's series of cos(a) if `odd` is 0, and of sin(a) / a if it is 1, for |a| <= pi / 2. */
PS_INLINE vec taylor(vec square, int odd) {
    vec sum = splat(1);
    PS_UNROLL
    for (int k = 20 + odd; k > 1; k -= 2) sum = 1 - square * (1. / (k * (k - 1))) * sum;
    return sum;
}

/* Sines and cosines both obey wave(k + 1) = 2 cos(pi u) wave(k) - wave(k - 1). */
static void waves(const ps_waves *w, size_t points, const double *u, double *out) {
    for (size_t first = 0; first < points; first += ABREAST * LANES) {
        vec x[ABREAST], cosine[ABREAST], now[ABREAST], next[ABREAST];
        PS_UNROLL
        for (size_t v = 0; v < ABREAST; v++) {
            x[v] = load(u, first + v * LANES, points);
            vec angle = (0.5 - x[v]) * 3.141592653589793;
            cosine[v] = angle * taylor(angle * angle, 1);
            now[v] = splat(!w->is_sine);
            next[v] = w->is_sine ? taylor(angle * angle, 0) : cosine[v];
        }
        for (size_t k = 0; k < w->first + w->count; k++) {
            PS_UNROLL
            for (size_t v = 0; v < ABREAST; v++) {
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
 * That needs no search. Two functions share the work. */
PS_INLINE void polylines_abreast(const ps_polylines *lines, const double *inverse, size_t count,
                                 const double *x, double *out, size_t stride) {
    vec values[ABREAST], one[ABREAST], other[ABREAST];
    PS_UNROLL
    for (size_t v = 0; v < ABREAST; v++) values[v] = load(x, v * LANES, count);
    for (size_t f = 0; f < lines->functions; f += 2) {
        size_t g = f + 1 < lines->functions ? f + 1 : f;
        const double *a = lines->heights + f * lines->knots, *b = lines->heights + g * lines->knots;
        PS_UNROLL
        for (size_t v = 0; v < ABREAST; v++) one[v] = splat(a[0]), other[v] = splat(b[0]);
        for (size_t k = 0; k + 1 < lines->knots; k++) {
            PS_UNROLL
            for (size_t v = 0; v < ABREAST; v++) {
                vec share = (values[v] - lines->knot[k]) * inverse[k];
                share = at_most(at_least(share, splat(0)), splat(1));
                one[v] += (a[k + 1] - a[k]) * share;
                other[v] += (b[k + 1] - b[k]) * share;
            }
        }
        PS_UNROLL
        for (size_t v = 0; v < ABREAST; v++) {
            store(one[v], out + f * stride, v * LANES, count);
            store(other[v], out + g * stride, v * LANES, count);
        }
    }
}

static void polylines(const ps_polylines *lines, size_t points, const double *x, ptrdiff_t step,
                      double *out) {
    size_t segments = lines->knots - 1;
    double inverse[PS_MOST_KNOTS];
    for (size_t k = 0; k < segments; k++)
        inverse[k] = ps_inverse(lines->knot[k + 1] - lines->knot[k]);
    double *gathered = out + (lines->functions - 1) * points; /* the last row to be written */
    for (size_t i = 0; i < points; i++) gathered[i] = x[(ptrdiff_t)i * step];
    size_t done = 0;
    for (; done + ABREAST * LANES <= points; done += ABREAST * LANES)
        polylines_abreast(lines, inverse, ABREAST * LANES, gathered + done, out + done, points);
    polylines_abreast(lines, inverse, points - done, gathered + done, out + done, points);
}

#endif
