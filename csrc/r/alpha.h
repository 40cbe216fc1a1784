/* The integrand of alpha, as a callback for SciPy's QUADPACK. */
#ifndef PS_R_ALPHA_H
#define PS_R_ALPHA_H

/* `table` holds doubles: the number of pieces, and then for each piece its start, its centre, its
 * exposure R, and eight polynomials of eight coefficients in t - centre. Those are the density of
 * the observed times and that of the events at p's bandwidth, each with two derivatives, and then
 * g and g'. */
double ps_r_alpha_integrand(double t, void *table);

#endif
