/* Likelihood-ratio limits for a product-limit estimate (Thomas and Grunkemeier 1975). */
#ifndef PS_LIKELIHOOD_RATIO_H
#define PS_LIKELIHOOD_RATIO_H

#include "../common.h"

/* The lower and upper limit after `steps` >= 1 event times, where -log R equals `threshold`.
 * At each of them 0 < events <= at_risk. */
void ps_likelihood_ratio_limits(size_t steps, const double *at_risk, const double *events,
                                double threshold, double limits[2]);

#endif
