/* Replaces a term's prior, a mixture of normals, by the one normal that shrinks it as much.
 *
 * The posterior of all terms is normal. Dividing out this term's normal prior leaves what the data
 * and the other terms say about it: exp(b' c - c' D c / 2) for its coefficients c. Under each
 * component of the mixture, of covariance V, the evidence is closed and the posterior has
 * covariance C = (V^-1 + D)^-1 and mean C b. The prior of precision E[C]^-1 - D therefore gives the
 * mixture's own posterior mean. It leaves out how the mean varies between the components, which is
 * returned too.
 */
#ifndef PS_SHRINK_H
#define PS_SHRINK_H

#include "../common.h"

typedef struct {
    size_t size, components;
    size_t stride; /* between the rows of the three matrices */
    /* Shaped components x size. Coefficients are independent, and 0 where this is. */
    const double *deviations;
    const double *log_chances;
    const double *mean, *covariance; /* of the posterior */
    double *precision;               /* of the normal prior, which is replaced */
    double *between;                 /* gets the covariance of the mean between the components */
    double *weights;                 /* the components' posterior chances, which are updated */
    double *log_evidence;            /* gets each component's, over that of absent coefficients */
} ps_term;

typedef struct {
    /* The bytes that either of the next two needs. */
    size_t (*workspace)(size_t size, size_t components);

    /* The weights move by `damping`, at most 1, of the way to their new values. A term whose
     * matrices are not positive definite, by rounding, is left as it was. */
    void (*shrink)(const ps_term *term, double damping, void *workspace);

    /* Fills only `log_evidence`, for a term that is not yet in the model. `information` is D, with
     * the term's stride, and `linear` is b. */
    void (*weigh)(const ps_term *term, const double *information, const double *linear,
                  void *workspace);
} ps_prior_engine;

#endif
