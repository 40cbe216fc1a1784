/* Logistic regression by Newton's method, cheap enough to repeat on every resample. */
#ifndef PS_LOGISTIC_H
#define PS_LOGISTIC_H

#include "linear.h"

typedef struct {
    size_t rows, terms;
    const double *design;            /* rows x terms, with well-scaled columns */
    const double *events, *censored; /* counts for each row */
} ps_logistic_data;

/* The number of doubles of scratch space that a fit needs. */
static inline size_t ps_logistic_scratch(size_t terms) { return terms * (terms + 2); }

/* Improves `coefficients` in place and returns whether the last step was below `tolerance`.
 * With a design of full rank, 0 means that the data are separated. */
int ps_logistic_fit(const ps_logistic_data *data, double tolerance, double *coefficients,
                    double *scratch, ps_cancel cancel);

/* A fit to a resample starts near its answer and converges quadratically. */
#define PS_REFIT_TOLERANCE 1e-4

static inline double ps_expit(double x) { return 1 / (1 + exp(-x)); }

#endif
