# The priors of the hazard model.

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
        double *log_evidence
    size_t ps_shrink_scratch(size_t, size_t)
    void ps_shrink(const ps_term *, double, double *, int32_t *)
    void ps_weigh(const ps_term *, const double *, const double *, double *, int32_t *)


cdef object shrink_scratch(sizes, components):
    cdef size_t k, room = 0
    cdef const int32_t *size = integers(sizes)
    cdef const int32_t *component = integers(components)
    for k in range(len(sizes)):
        room = max(room, ps_shrink_scratch(size[k], component[k]))
    return np.empty(room)


def shrink_terms(sizes, components, deviations, log_chances, mean, covariance, precision, between,
                 weights, log_evidence, double damping):
    """Updates the last four arrays, for terms that follow one another in every array."""
    cdef size_t k, count = len(sizes)
    cdef const int32_t *size = integers(sizes)
    cdef const int32_t *component = integers(components)
    scratch, indices = shrink_scratch(sizes, components), np.empty(len(mean), np.int32)
    cdef double *work = doubles(scratch)
    cdef int32_t *used = integers(indices)
    cdef ps_term term = ps_term(
        0, 0, len(mean), doubles(deviations), doubles(log_chances), doubles(mean),
        doubles(covariance), doubles(precision), doubles(between), doubles(weights),
        doubles(log_evidence))
    with nogil:
        for k in range(count):
            term.size, term.components = size[k], component[k]
            if term.components > 1:
                ps_shrink(&term, damping, work, used)
            term.deviations += term.size * term.components
            term.log_chances += term.components
            term.weights += term.components
            term.log_evidence += term.components
            term.mean += term.size
            term.covariance += term.size * (term.stride + 1)
            term.precision += term.size * (term.stride + 1)
            term.between += term.size * (term.stride + 1)


def weigh_terms(sizes, components, deviations, information, linear):
    """The log evidence for each component of each term, if that term alone joined the model."""
    cdef size_t k, start = 0, count = len(sizes)
    cdef const int32_t *size = integers(sizes)
    cdef const int32_t *component = integers(components)
    scratch, indices = shrink_scratch(sizes, components), np.empty(len(linear), np.int32)
    result = np.empty(components.sum())
    cdef double *work = doubles(scratch)
    cdef int32_t *used = integers(indices)
    cdef const double *matrix = doubles(information)
    cdef const double *vector = doubles(linear)
    cdef ps_term term = ps_term(
        0, 0, len(linear), doubles(deviations), NULL, NULL, NULL, NULL, NULL, NULL, doubles(result))
    with nogil:
        for k in range(count):
            term.size, term.components = size[k], component[k]
            ps_weigh(&term, matrix + start * (term.stride + 1), vector + start, work, used)
            term.deviations += term.size * term.components
            term.log_evidence += term.components
            start += term.size
    return result
