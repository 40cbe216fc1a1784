/* Resampling with covariates, and Beran-type estimates of each resample. */
#ifndef PS_CONDITIONAL_H
#define PS_CONDITIONAL_H

#include "../common.h"

/* Rows sorted by time. `entry` and `weight` are null if the rows have none. */
typedef struct {
    size_t rows, dimensions;
    double *time, *status, *covariates, *entry, *weight;
} ps_rows;

/* Beran's estimates of the lifetime and censoring distributions on a lattice of covariate values.
 * Along each axis the knots around a row's covariate are evenly spaced for `reach` steps. */
typedef struct {
    size_t knots, bins;
    const float *survival;  /* knots x (lifetime, censoring) x bins, at the end of each bin */
    const double *bin_time; /* for each bin */
    const int32_t *bin;     /* for each row */
    const double *position; /* rows x dimensions: the row's place along each axis, in knots */
    const double *step, *reach;
    const int32_t *stride;
} ps_lattice;

typedef struct {
    ps_rows sample;
    ps_kernel kernel;
    const double *pilot;  /* for each covariate */
    const double *bounds; /* (low, high) for each covariate, or null */
    double time_pilot;    /* if positive, times are smoothed too, and the rest is needed */
    double origin;        /* smoothed times are reflected here, unless it is -infinity */
    ps_lattice lattice;
} ps_conditional_population;

size_t ps_draw_rows_workspace(const ps_conditional_population *population);

/* Fills `resample` with resample number `index`. Smoothed times are sorted to within 2^-33 of
 * their range up to `horizon`; later ones come last in any order. */
void ps_draw_rows(const ps_conditional_population *population, uint64_t seed, uint64_t index,
                  double horizon, const ps_rows *resample, void *workspace);

typedef enum { PS_BERAN, PS_SEMIPARAMETRIC, PS_GEBAUER } ps_estimator;

/* One estimate at `point` for each multiple of `bandwidth`, read out at sorted knots in time. */
typedef struct {
    ps_estimator estimator;
    ps_kernel kernel;
    int reciprocal, hazard;
    int reverse; /* in a tie, the censored come first and leave first */
    const double *point, *bandwidth, *bounds;
    size_t multiples, knots;
    const double *multiple, *knot;

    /* For the logistic regression: a design row is ((time, covariates) - centre) whitening,
     * after a leading 1. */
    const double *centre, *whitening, *start;
} ps_conditional_task;

#endif
