/* The integrand of alpha, as a callback for SciPy's QUADPACK. */
#ifndef PS_R_ALPHA_H
#define PS_R_ALPHA_H

#include "../moments.h"

/* A kernel sum, in pieces over which no row enters or leaves the window. Each piece holds the
 * moments of the window around its centre, which give those around any of its points. */
typedef struct {
    size_t pieces;
    const double *starts, *centres, *moments;
    double bandwidth;
} ps_r_pieces;

typedef struct {
    int terms;
    const double *kernels;    /* rows of that many coefficients for K, K' and K'' */
    ps_r_pieces rows, events; /* at p's bandwidth, and in the same pieces */
    ps_r_pieces density;      /* the rows again, at g's */
    size_t steps;
    const double *step_starts, *exposure; /* R(t) */
} ps_r_alpha;

/* (g' p' + g p'' / 2) / R, or 0 where the window for p is empty. Each row weighs 1 / n. */
double ps_r_alpha_integrand(double t, void *alpha);

#endif
