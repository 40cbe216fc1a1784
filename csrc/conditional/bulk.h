/* Beran-type curves of one sample at many points. */
#ifndef PS_BULK_H
#define PS_BULK_H

#include "../common.h"

typedef struct {
    /* Rows sorted by time: */
    size_t rows, dimensions;
    const double *covariates; /* rows x dimensions, in bandwidths */
    const double *weight, *status;
    const double *stays;    /* 0 if the row is not at risk of the events at its own time, else 1 */
    const double *log_odds; /* if not null, expit(this + the point's) replaces the status */
    const int32_t *node;    /* the place of the row's time among the distinct times */
    ps_kernel kernel;

    /* The fall in S at each node is split between bins `bin` and `bin` + 1, which gets `share`. */
    size_t bins;
    const int32_t *bin;
    const double *share;

    size_t points;
    const double *point; /* points x dimensions, in bandwidths */
    const double *point_log_odds;
} ps_bulk_task;

#endif
