# The hazard model.

cdef extern from "shrink.h" nogil:
    ctypedef struct ps_term:
        size_t size, components, stride
        const double *deviations
        const double *log_chances
        const double *mean
        const double *covariance
        double *precision
        double *between
        double *weights
    size_t ps_shrink_scratch(size_t, size_t)
    void ps_shrink(const ps_term *, double, double *, int32_t *)


def shrink_terms(sizes, components, deviations, log_chances, mean, covariance, precision, between,
                 weights, double damping):
    """Updates the last three arrays, for terms that follow one another in every array."""
    cdef size_t k, count = len(sizes), room = 0
    cdef const int32_t *size = integers(sizes)
    cdef const int32_t *component = integers(components)
    for k in range(count):
        room = max(room, ps_shrink_scratch(size[k], component[k]))
    scratch, indices = np.empty(room), np.empty(len(mean), np.int32)
    cdef double *work = doubles(scratch)
    cdef int32_t *used = integers(indices)
    cdef ps_term term = ps_term(
        0, 0, len(mean), doubles(deviations), doubles(log_chances), doubles(mean),
        doubles(covariance), doubles(precision), doubles(between), doubles(weights))
    with nogil:
        for k in range(count):
            term.size, term.components = size[k], component[k]
            if term.components > 1:
                ps_shrink(&term, damping, work, used)
            term.deviations += term.size * term.components
            term.log_chances += term.components
            term.weights += term.components
            term.mean += term.size
            term.covariance += term.size * (term.stride + 1)
            term.precision += term.size * (term.stride + 1)
            term.between += term.size * (term.stride + 1)
