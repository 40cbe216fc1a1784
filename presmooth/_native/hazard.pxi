# The hazard model.

cdef extern from "shrink.h" nogil:
    ctypedef struct ps_term:
        size_t size, parts, stride
        const double *deviations
        const double *log_chances
        const double *mean
        const double *covariance
        double *precision
        double *doubt
        double *weights
    size_t ps_shrink_scratch(size_t, size_t)
    void ps_shrink(const ps_term *, double, double *, int32_t *)


def shrink_terms(sizes, parts, deviations, log_chances, mean, covariance, precision, doubt,
                 weights, double pace):
    """Updates the last three arrays, for terms that follow one another in every array."""
    cdef size_t k, count = len(sizes), room = 0
    cdef const int32_t *size = integers(sizes)
    cdef const int32_t *part = integers(parts)
    for k in range(count):
        room = max(room, ps_shrink_scratch(size[k], part[k]))
    scratch, indices = np.empty(room), np.empty(len(mean), np.int32)
    cdef double *work = doubles(scratch)
    cdef int32_t *used = integers(indices)
    cdef ps_term term = ps_term(
        0, 0, len(mean), doubles(deviations), doubles(log_chances), doubles(mean),
        doubles(covariance), doubles(precision), doubles(doubt), doubles(weights))
    with nogil:
        for k in range(count):
            term.size, term.parts = size[k], part[k]
            if term.parts > 1:
                ps_shrink(&term, pace, work, used)
            term.deviations += term.size * term.parts
            term.log_chances += term.parts
            term.weights += term.parts
            term.mean += term.size
            term.covariance += term.size * (term.stride + 1)
            term.precision += term.size * (term.stride + 1)
            term.doubt += term.size * (term.stride + 1)
