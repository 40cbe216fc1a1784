/* The likelihood of a Weibull mixture, the parametric model behind the pilot bandwidths. */
#ifndef PS_WEIBULL_H
#define PS_WEIBULL_H

#include "../common.h"

enum { PS_MAX_COMPONENTS = 3 };

typedef struct {
    size_t rows;
    const double *log_time;
    const double *events, *censored; /* counts for each row */
} ps_weibull_data;

/* Minus the log-likelihood. `parameters` holds (shape, scale, weight) for each component.
 * `cushion` is added to each row's likelihood, so that a positive one keeps the result finite.
 * `gradient`, unless null, receives the derivatives by log shape, log scale and weight. */
typedef double (*ps_weibull_loss)(const ps_weibull_data *data, int components,
                                  const double *parameters, double cushion, double *gradient);

/* Fits a mixture by maximum likelihood, none of whose weights is below `lightest`, and returns the
 * loss. x holds the log shapes, then the log scales, then logits for the weight above that floor;
 * it starts the search, which stays between `lower` and `upper`. `parameters` gets the result. */
double ps_fit_mixture(ps_weibull_loss loss, const ps_weibull_data *data, int components,
                      double lightest, const double *lower, const double *upper, const double *x,
                      double *parameters);

#endif
