/* The integrands of the plug-in selectors, which small samples would spend all their time on. */
#ifndef PS_PLUGIN_H
#define PS_PLUGIN_H

#include "weibull.h"

/* `events` and `censored` hold the window moments of each kind at `count` points, and `kernels`
 * three rows of `terms` coefficients that turn moments into a density and its two derivatives.
 * `out` gets six rows: g and p, each with two derivatives. Where g is below `empty`, those of p are
 * 0. */
void ps_regression_terms(size_t count, size_t terms, const double *events, const double *censored,
                         const double *kernels, double empty, double *out);

/* The log odds of an event are linear in time, and the observed times are Weibull. */
typedef struct {
    double intercept, slope, shape, scale;
} ps_pilot_model;

enum { PS_PILOT_TERMS = 4 };

/* With P that probability, w that density and Pk and wk their k-th derivatives, `out` gets these
 * rows at the positive times t:
 *   P4 w + 4 P3 w1 + 5 P2 w2 + P1 (4 w3 - 2 w1 w2 / w),   P1 w1 + P2 w / 2,   P,   w. */
void ps_pilot_terms(const ps_pilot_model *model, size_t count, const double *t, double *out);

/* One Weibull distribution by maximum likelihood, from at least two distinct times. */
void ps_fit_weibull(const ps_weibull_data *data, double *shape, double *log_scale);

#endif
