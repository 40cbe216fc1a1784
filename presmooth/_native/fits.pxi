# Likelihoods.

cdef extern from "logistic.h" nogil:
    ctypedef struct ps_logistic_data:
        size_t rows, terms
        const double *design
        const double *events
        const double *censored
    size_t ps_logistic_scratch(size_t)
    int ps_logistic_fit(const ps_logistic_data *, double, double *, double *, ps_cancel)

cdef extern from "weibull.h" nogil:
    ctypedef struct ps_weibull_data:
        size_t rows
        const double *log_time
        const double *events
        const double *censored
    ctypedef double (*ps_weibull_loss)(
        const ps_weibull_data *, int, const double *, double, double *) noexcept nogil
    double ps_fit_mixture(ps_weibull_loss, const ps_weibull_data *, int, double, const double *,
                          const double *, const double *, double *)

cdef extern from "poisson.h" nogil:
    ctypedef struct ps_poisson_problem:
        size_t rows, width, size, band
        const int32_t *column
        const double *value
        const double *events
        const double *exposure
        size_t penalties
        const double *penalty
    void ps_b_splines(size_t, const double *, size_t, int32_t *, double *)
    size_t ps_poisson_scratch(size_t)
    double ps_poisson_fit(const ps_poisson_problem *, const double *, double *, double *, double *)

cdef extern from "likelihood_ratio.h" nogil:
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


def b_splines(x, size_t size):
    columns, values = np.empty((len(x), 4), np.int32), np.empty((len(x), 4))
    ps_b_splines(len(x), doubles(x), size, integers(columns), doubles(values))
    return columns, values


def poisson_path(columns, values, events, exposure, penalties, size_t band, strengths, start):
    cdef size_t k, count = len(strengths), size = len(start)
    cdef ps_poisson_problem problem = ps_poisson_problem(
        columns.shape[0], columns.shape[1], size, band, integers(columns), doubles(values),
        doubles(events), doubles(exposure), len(penalties), doubles(penalties))
    coefficients, factors = np.empty((count, size)), np.zeros((count, size, size))
    scores, scratch = np.empty(count), np.empty(ps_poisson_scratch(size))
    cdef const double *strength = doubles(strengths)
    cdef const double *previous = doubles(start)
    cdef double *c = doubles(coefficients)
    cdef double *factor = doubles(factors)
    cdef double *score = doubles(scores)
    cdef double *work = doubles(scratch)
    with nogil:
        for k in range(count):
            memcpy(c + k * size, previous, size * sizeof(double))
            score[k] = ps_poisson_fit(&problem, strength + k * problem.penalties, c + k * size,
                                      factor + k * size * size, work)
            if score[k] > -INFINITY:
                previous = c + k * size
    return coefficients, factors, scores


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
