# What only presmooth.r needs.

from cpython.pycapsule cimport PyCapsule_New, PyCapsule_SetContext

cdef extern from "r/alpha.h" nogil:
    ctypedef struct ps_r_pieces:
        size_t pieces
        const double *starts
        const double *centres
        const double *moments
        double bandwidth
    ctypedef struct ps_r_alpha:
        int terms
        const double *kernels
        ps_r_pieces rows, events, density
        size_t steps
        const double *step_starts
        const double *exposure
    double ps_r_alpha_integrand(double, void *)

cdef extern from "r/stream.h" nogil:
    size_t ps_r_draw_counts(const ps_population *, const uint64_t *, double *, int32_t *)

cdef extern from "r/minimiser.h" nogil:
    ctypedef struct ps_r_problem:
        double (*objective)(const double *, void *) noexcept nogil
        void *context
        int size, constraints
        const double *normals
        const double *offsets
    int ps_r_minimise(const ps_r_problem *, double *, ps_cancel)

cdef extern from "r/likelihood.h" nogil:
    ctypedef struct ps_r_mixture:
        int components
    ctypedef void *ps_panel_loss
    void ps_r_prepare_mixture(ps_r_mixture *, const ps_weibull_data *, ps_weibull_loss,
                              ps_panel_loss)
    double ps_r_mixture_loss(const double *, void *) noexcept

cdef extern from "r/validation.h" nogil:
    ctypedef struct ps_r_validation:
        size_t rows
        const double *time
        const double *status
        const int32_t *node
        int power
        double height
    double ps_r_validation_score(const ps_r_validation *, double, const double *, const double *)


cdef ps_r_pieces pieces_of(pieces) except *:
    starts, centres, moments, bandwidth = pieces
    return ps_r_pieces(len(starts), doubles(starts), doubles(centres), doubles(moments), bandwidth)


cdef class RAlphaIntegrand:
    cdef ps_r_alpha alpha
    cdef object arrays

    def __init__(self, kernels, rows, events, density, step_starts, exposure):
        self.arrays = kernels, rows, events, density, step_starts, exposure
        self.alpha = ps_r_alpha(
            kernels.shape[1], doubles(kernels), pieces_of(rows), pieces_of(events),
            pieces_of(density), len(step_starts), doubles(step_starts), doubles(exposure))

    def capsule(self):
        result = PyCapsule_New(<void *>ps_r_alpha_integrand, "double (double, void *)", NULL)
        PyCapsule_SetContext(result, &self.alpha)
        return result


def r_draw_counts(population, raw, size_t count):
    cdef ps_population source = population_of(population)
    result = np.zeros((count, 2, source.nodes))
    copies = np.empty(2 * source.rows + 1, np.int32)
    cdef const uint64_t *stream = <uint64_t *>address(raw, 8, b"LQ")
    cdef double *out = doubles(result)
    cdef int32_t *scratch = integers(copies)
    cdef size_t k, used = 0
    with nogil:
        for k in range(count):
            used += ps_r_draw_counts(&source, stream + used, out + 2 * k * source.nodes, scratch)
    return result, used


cdef minimise(ps_r_problem problem, start, normals, offsets, cancel):
    problem.size, problem.constraints = len(start), len(offsets)
    problem.normals, problem.offsets = doubles(normals), doubles(offsets)
    result = start.copy()
    cdef double *x = doubles(result)
    cdef ps_cancel flag = integers(cancel)
    cdef bint succeeded
    with nogil:
        succeeded = ps_r_minimise(&problem, x, flag)
    return result if succeeded else None


cdef class RLikelihood:
    cdef ps_r_mixture mixture
    cdef object arrays

    def __init__(self, log_time, events, censored):
        self.arrays = log_time, events, censored
        cdef ps_weibull_data data = weibull_data_of(log_time, events, censored)
        ps_r_prepare_mixture(&self.mixture, &data, current.weibull_loss, current.panel_loss)

    def loss(self, x):
        self.mixture.components = (len(x) + 1) // 3
        return ps_r_mixture_loss(doubles(x), &self.mixture)

    def minimise(self, start, normals, offsets, cancel):
        self.mixture.components = (len(start) + 1) // 3
        cdef ps_r_problem problem
        problem.objective, problem.context = ps_r_mixture_loss, &self.mixture
        return minimise(problem, start, normals, offsets, cancel)


def r_minimise_amise(coefficients, start):
    cdef ps_amise amise = amise_of(coefficients)
    cdef ps_r_problem problem
    problem.objective, problem.context = ps_amise_at, &amise
    return minimise(problem, start, np.eye(2), np.zeros(2), np.zeros(1, np.int32))


def r_validation_scores(time, status, node, kernel, bandwidths, events, censored):
    cdef ps_r_validation sample = ps_r_validation(
        len(time), doubles(time), doubles(status), integers(node), kernel.power,
        kernel.coefficients[0])
    cdef size_t k, count = len(bandwidths), nodes = events.shape[1]
    result = np.empty(count)
    cdef const double *b = doubles(bandwidths)
    cdef const double *e = doubles(events)
    cdef const double *c = doubles(censored)
    cdef double *out = doubles(result)
    with nogil:
        for k in range(count):
            out[k] = ps_r_validation_score(&sample, b[k], e + k * nodes, c + k * nodes)
    return result
