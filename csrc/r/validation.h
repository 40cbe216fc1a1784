/* survPresmooth's cross-validation of the event probability. */
#ifndef PS_R_VALIDATION_H
#define PS_R_VALIDATION_H

#include "../common.h"

typedef struct {
    size_t rows;
    const double *time, *status;
    const int32_t *node; /* each row's place among the distinct times */
    int power;           /* the kernel is height (1 - u^2)^power */
    double height;
} ps_r_validation;

/* The sum of squared errors, from the sums of (1 - u^2)^power over the events and the censorings
 * around each distinct time. Predicting a row leaves it out, but also counts the next row twice
 * and drops the last. An empty window predicts 0. */
double ps_r_validation_score(const ps_r_validation *sample, double bandwidth, const double *events,
                             const double *censored);

#endif
