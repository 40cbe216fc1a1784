/* The minimiser that survPresmooth relies on: an adaptive log barrier (Lange) around Nash's
 * variant of Nelder-Mead. It stops early and its path decides the answer, so every comparison
 * here matters. */
#ifndef PS_R_MINIMISER_H
#define PS_R_MINIMISER_H

#include "../common.h"

enum { PS_MAX_PARAMETERS = 8, PS_MAX_CONSTRAINTS = 11 };

typedef struct {
    double (*objective)(const double *x, void *context);
    void *context;
    int size, constraints;
    const double *normals, *offsets; /* feasible means normals x - offsets > 0 */
} ps_r_problem;

/* Moves x to the minimum. Returns 0 where R would stop with an error. */
int ps_r_minimise(const ps_r_problem *problem, double *x, ps_cancel cancel);

#endif
