# The integrands of the plug-in selectors.

cdef extern from "marginal/plugin.h" nogil:
    void ps_regression_terms(size_t, size_t, const double *, const double *, const double *, double,
                             double *)
    ctypedef struct ps_pilot_model:
        double intercept, slope, shape, scale
    enum: PS_PILOT_TERMS
    void ps_pilot_terms(const ps_pilot_model *, size_t, const double *, double *)
    void ps_fit_weibull(const ps_weibull_data *, double *, double *)


cdef extern from "marginal/running.h" nogil:
    ctypedef struct ps_running:
        size_t nodes
        const double *time
        const double *events
        const double *censored
        const double *rows
        const double *remaining
        size_t points
        const double *point
    size_t ps_running_scratch(const ps_running *)
    void ps_pilot_integrals(const ps_running *, const ps_pilot_model *, double, double *, double *)
    void ps_alpha(const ps_running *, const double *, size_t, const double *, double, double *,
                  double *)


cdef extern from "marginal/amise.h" nogil:
    ctypedef struct ps_amise:
        double bias[3]
        double variance, shared
        int terms
        const double *overlap
    double ps_amise_at(const double *, void *) noexcept
    void ps_amise_profile(const ps_amise *, double, size_t, const double *, double *)


cdef ps_amise amise_of(coefficients) except *:
    cdef ps_amise amise
    bias, amise.variance, amise.shared, overlap = coefficients
    amise.bias = bias
    amise.terms, amise.overlap = len(overlap), doubles(overlap)
    return amise


def amise_profile(coefficients, double cap, ratio):
    cdef ps_amise amise = amise_of(coefficients)
    result = np.empty((2, len(ratio)))
    ps_amise_profile(&amise, cap, len(ratio), doubles(ratio), doubles(result))
    return result


cdef ps_running running_of(time, events, censored, rows, remaining, points) except *:
    return ps_running(len(time), doubles(time), doubles(events), doubles(censored), doubles(rows),
                      doubles(remaining), len(points), doubles(points))


def pilot_integrals(time, remaining, points, model, double start):
    cdef ps_running task = running_of(time, None, None, None, remaining, points)
    cdef ps_pilot_model guess = ps_pilot_model(model[0], model[1], model[2], model[3])
    result, scratch = np.empty((2, task.points)), np.empty(ps_running_scratch(&task))
    ps_pilot_integrals(&task, &guess, start, doubles(result), doubles(scratch))
    return result


def alpha(time, events, censored, rows, remaining, points, bandwidths, kernels, double empty):
    cdef ps_running task = running_of(time, events, censored, rows, remaining, points)
    result, scratch = np.empty(task.points), np.empty(ps_running_scratch(&task))
    cdef const double *widths = doubles(bandwidths)
    cdef const double *table = doubles(kernels)
    cdef size_t terms = kernels.shape[2]
    cdef double *out = doubles(result)
    cdef double *work = doubles(scratch)
    with nogil:
        ps_alpha(&task, widths, terms, table, empty, out, work)
    return result


def regression_terms(events, censored, kernels, double empty):
    result = np.empty((2, 3, len(events)))
    ps_regression_terms(len(events), kernels.shape[1], doubles(events), doubles(censored),
                        doubles(kernels), empty, doubles(result))
    return result


def pilot_terms(model, t):
    cdef ps_pilot_model guess = ps_pilot_model(model[0], model[1], model[2], model[3])
    result = np.empty((PS_PILOT_TERMS, len(t)))
    ps_pilot_terms(&guess, len(t), doubles(t), doubles(result))
    return result


def fit_weibull(log_time, events, censored):
    cdef ps_weibull_data data = weibull_data_of(log_time, events, censored)
    cdef double shape, log_scale
    ps_fit_weibull(&data, &shape, &log_scale)
    return shape, log_scale
