/* The asymptotic mean integrated squared error of the presmoothed density or hazard. */
#ifndef PS_AMISE_H
#define PS_AMISE_H

#include "../common.h"

/* With r = b1 / b2, it is b2^4 bias(r^2) + (variance + shared A(r)) / b2. A(r) is the polynomial
 * `overlap` up to r = 1, and A(1 / r) / r beyond. Coefficients start from the constant. */
typedef struct {
    double bias[3], variance, shared;
    int terms;
    const double *overlap;
} ps_amise;

/* At (b1, b2), as an objective for R's minimiser. */
double ps_amise_at(const double *bandwidths, void *amise);

/* For each ratio r, the best b2 at which neither bandwidth is above the cap, and the AMISE there.
 * `out` is shaped 2 x count. */
void ps_amise_profile(const ps_amise *amise, double cap, size_t count, const double *ratio,
                      double *out);

#endif
