# What only presmooth.r needs.

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport NAN

cdef extern from "r/alpha.h" nogil:
    double ps_r_alpha_integrand(double, void *)

cdef extern from "r/stream.h" nogil:
    size_t ps_r_draw_counts(const ps_population *, const uint64_t *, double *, int32_t *)

cdef extern from "r/minimiser.h" nogil:
    ctypedef struct ps_r_problem:
        double (*objective)(const double *, const void *) noexcept nogil
        const void *context
        int size, constraints
        const double *normals
        const double *offsets
    int ps_r_minimise(const ps_r_problem *, double *, ps_cancel)
    ctypedef struct ps_r_mixture:
        ps_weibull_data data
        int components
        ps_weibull_loss loss
    double ps_r_mixture_loss(const double *, const void *) noexcept nogil


def r_alpha_integrand():
    return PyCapsule_New(<void *>ps_r_alpha_integrand, "double (double, void *)", NULL)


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


def r_fit_mixture(log_time, events, censored, start, normals, offsets, cancel):
    cdef ps_r_mixture mixture
    mixture.data = weibull_data_of(log_time, events, censored)
    mixture.components, mixture.loss = (len(start) + 1) // 3, current.weibull_loss
    cdef ps_r_problem problem
    problem.objective, problem.context = ps_r_mixture_loss, &mixture
    return minimise(problem, start, normals, offsets, cancel)


cdef double call_with_pair(const double *x, const void *context) noexcept nogil:
    with gil:
        function, errors = <tuple>context
        try:
            return function(x[0], x[1])
        except BaseException as error:  # it cannot cross the C frames; it is raised afterwards
            errors.append(error)
            return NAN


def r_minimise_pair(function, start, cancel):
    context = (function, [])
    cdef ps_r_problem problem
    problem.objective, problem.context = call_with_pair, <void *>context
    result = minimise(problem, start, np.eye(2), np.zeros(2), cancel)
    if context[1]:
        raise context[1][0]
    return result
