# The integrands of the plug-in selectors.

cdef extern from "plugin.h" nogil:
    void ps_regression_terms(size_t, size_t, const double *, const double *, const double *, double,
                             double *)
    ctypedef struct ps_pilot_model:
        double intercept, slope, shape, scale
    enum: PS_PILOT_TERMS
    void ps_pilot_terms(const ps_pilot_model *, size_t, const double *, double *)
    double ps_weibull_shape(const ps_weibull_data *)


def regression_terms(events, censored, kernels, double empty):
    result = np.empty((2, 3, len(events)))
    ps_regression_terms(len(events), kernels.shape[1], doubles(events), doubles(censored),
                        doubles(kernels), empty, doubles(result))
    return result


def pilot_terms(double intercept, double slope, double shape, double scale, t):
    cdef ps_pilot_model model = ps_pilot_model(intercept, slope, shape, scale)
    result = np.empty((PS_PILOT_TERMS, len(t)))
    ps_pilot_terms(&model, len(t), doubles(t), doubles(result))
    return result


def weibull_shape(log_time, events, censored):
    cdef ps_weibull_data data = weibull_data_of(log_time, events, censored)
    return ps_weibull_shape(&data)
