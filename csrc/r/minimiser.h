/* The minimiser that survPresmooth relies on: an adaptive log barrier (Lange) around Nash's
 * variant of Nelder-Mead. It stops early and its path decides the answer, so every comparison
 * here matters. */
#ifndef PS_R_MINIMISER_H
#define PS_R_MINIMISER_H

#include "../weibull.h"

enum { PS_MAX_PARAMETERS = 8, PS_MAX_CONSTRAINTS = 11 };

typedef struct {
    double (*objective)(const double *x, const void *context);
    const void *context;
    int size, constraints;
    const double *normals, *offsets; /* feasible means normals x - offsets > 0 */
} ps_r_problem;

/* Moves x to the minimum. Returns 0 where R would stop with an error. */
int ps_r_minimise(const ps_r_problem *problem, double *x, ps_cancel cancel);

/* An objective over (shape, scale) pairs followed by all weights but the last. */
typedef struct {
    ps_weibull_data data;
    int components;
    ps_weibull_loss loss;
} ps_r_mixture;

double ps_r_mixture_loss(const double *x, const void *mixture);

#endif
