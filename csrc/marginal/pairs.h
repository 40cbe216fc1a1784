/* Sums over pairs of rows in O(n), for the cross-validation of the smooth Kaplan-Meier estimator.
 *
 * The pair j < k weighs left[j] . right[k], two-vectors both, and the pair (k, k) weighs
 * diagonal[k]. The result is out[a][b] = sum of weight x_j^a x_k^b over the chosen pairs, so the
 * sum of any polynomial of the pair is a dot product with its coefficients.
 */
#ifndef PS_PAIRS_H
#define PS_PAIRS_H

#include "../common.h"

enum { PS_MAX_PAIR_TERMS = 16 };

typedef enum {
    PS_NEAR,   /* time[k] - time[j] < width; x is time / width from a nearby origin, so only a
                  polynomial in x_k - x_j has a meaning */
    PS_MIRROR, /* time[j] + time[k] < width; x = time / width - 1/2 */
    PS_CORNER  /* time[k] < width; x = 1 - time / width */
} ps_pairing;

typedef struct {
    size_t rows;
    const double *time, *left, *right, *diagonal;
} ps_pair_weights;

/* out holds terms x terms values, with terms <= PS_MAX_PAIR_TERMS. */
void ps_pair_moments(const ps_pair_weights *pairs, ps_pairing pairing, double width, int terms,
                     double *out);

#endif
