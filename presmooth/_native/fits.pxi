# Likelihoods.

cdef extern from "logistic.h" nogil:
    ctypedef struct ps_logistic_data:
        size_t rows, terms
        const double *design
        const double *events
        const double *censored
    size_t ps_logistic_scratch(size_t)
    int ps_logistic_fit(const ps_logistic_data *, double, double *, double *, ps_cancel)

cdef extern from "marginal/weibull.h" nogil:
    ctypedef struct ps_weibull_data:
        size_t rows
        const double *log_time
        const double *events
        const double *censored
    ctypedef double (*ps_weibull_loss)(
        const ps_weibull_data *, int, const double *, double, double *) noexcept nogil
    double ps_fit_mixture(ps_weibull_loss, const ps_weibull_data *, int, double, const double *,
                          const double *, const double *, double *)

cdef extern from "classical/likelihood_ratio.h" nogil:
    void ps_likelihood_ratio_limits(size_t, const double *, const double *, double, double *)


cdef ps_weibull_data weibull_data_of(log_time, events, censored) except *:
    return ps_weibull_data(len(log_time), doubles(log_time), doubles(events), doubles(censored))


def logistic_fit(design, events, censored, start, double tolerance, cancel):
    cdef ps_logistic_data data = ps_logistic_data(
        design.shape[0], design.shape[1], doubles(design), doubles(events), doubles(censored))
    result, scratch = start.copy(), np.empty(ps_logistic_scratch(data.terms))
    cdef double *out = doubles(result)
    cdef double *work = doubles(scratch)
    cdef ps_cancel flag = integers(cancel)
    cdef bint converged
    with nogil:
        converged = ps_logistic_fit(&data, tolerance, out, work, flag)
    return result, converged


def likelihood_ratio_limits(at_risk, events, steps, double threshold, cancel):
    cdef size_t k, count = len(steps)
    result = np.empty((count, 2))
    cdef const double *r = doubles(at_risk)
    cdef const double *e = doubles(events)
    cdef const int32_t *n = integers(steps)
    cdef double *out = doubles(result)
    cdef ps_cancel flag = integers(cancel)
    with nogil:
        for k in range(count):
            if flag[0]:
                break
            ps_likelihood_ratio_limits(n[k], r, e, threshold, out + 2 * k)
    return result
