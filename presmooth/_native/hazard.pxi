# The priors of the hazard model.

cdef extern from "hazard/shrink.h" nogil:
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
    ctypedef struct ps_prior_engine:
        size_t (*workspace)(size_t, size_t) noexcept nogil
        void (*shrink)(const ps_term *, double, void *) noexcept nogil
        void (*weigh)(const ps_term *, const double *, const double *, void *) noexcept nogil


cdef object priors_workspace(const ps_prior_engine *engine, sizes, components):
    cdef size_t k, room = 0
    cdef const int32_t *size = integers(sizes)
    cdef const int32_t *component = integers(components)
    for k in range(len(sizes)):
        room = max(room, engine.workspace(size[k], component[k]))
    return np.empty(room, np.uint8)


def shrink_terms(sizes, components, deviations, log_chances, mean, covariance, precision, between,
                 weights, log_evidence, double damping):
    """Updates the last four arrays, for terms that follow one another in every array."""
    cdef size_t k, count = len(sizes)
    cdef const int32_t *size = integers(sizes)
    cdef const int32_t *component = integers(components)
    cdef const ps_prior_engine *engine = &current.priors
    workspace = priors_workspace(engine, sizes, components)
    cdef void *work = raw_bytes(workspace)
    cdef ps_term term = ps_term(
        0, 0, len(mean), doubles(deviations), doubles(log_chances), doubles(mean),
        doubles(covariance), doubles(precision), doubles(between), doubles(weights),
        doubles(log_evidence))
    with nogil:
        for k in range(count):
            term.size, term.components = size[k], component[k]
            if term.components > 1:
                engine.shrink(&term, damping, work)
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
    cdef const ps_prior_engine *engine = &current.priors
    workspace = priors_workspace(engine, sizes, components)
    cdef size_t total = 0
    for k in range(count):
        total += component[k]
    result = np.empty(total)
    cdef void *work = raw_bytes(workspace)
    cdef const double *matrix = doubles(information)
    cdef const double *vector = doubles(linear)
    cdef ps_term term = ps_term(
        0, 0, len(linear), doubles(deviations), NULL, NULL, NULL, NULL, NULL, NULL, doubles(result))
    with nogil:
        for k in range(count):
            term.size, term.components = size[k], component[k]
            engine.weigh(&term, matrix + start * (term.stride + 1), vector + start, work)
            term.deviations += term.size * term.components
            term.log_evidence += term.components
            start += term.size
    return result
