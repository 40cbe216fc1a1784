/* The AMISE of the density or hazard, as an objective for R's minimiser. */
#ifndef PS_R_AMISE_H
#define PS_R_AMISE_H

/* With r = b1 / b2, it is b2^4 bias(r^2) + (variance + shared A(r)) / b2. A(r) is the polynomial
 * `overlap` up to r = 1, and A(1 / r) / r beyond. Coefficients start from the constant. */
typedef struct {
    double bias[3], variance, shared;
    int terms;
    const double *overlap;
} ps_r_amise;

double ps_r_amise_at(const double *bandwidths, void *amise);

#endif
