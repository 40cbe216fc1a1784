#include "plugin.h"

#include "../linear.h"

PS_INLINE void regression_terms(size_t count, size_t terms, const double *events,
                                const double *censored, const double *kernels, double empty,
                                double *restrict out) {
    for (size_t i = 0; i < count; i++) {
        double e[3], c[3];
        for (size_t k = 0; k < 3; k++) {
            e[k] = ps_dot(terms, kernels + k * terms, events + i * terms);
            c[k] = ps_dot(terms, kernels + k * terms, censored + i * terms);
            out[k * count + i] = e[k] + c[k];
        }
        /* Written in events and censorings, the derivatives are exactly 0 where one is absent. */
        double inverse = e[0] + c[0] < empty ? 0 : 1 / (e[0] + c[0]);
        double p = ps_clamp(e[0] * inverse, 0, 1), q = ps_clamp(c[0] * inverse, 0, 1);
        double slope = (q * e[1] - p * c[1]) * inverse;
        out[3 * count + i] = p;
        out[4 * count + i] = slope;
        out[5 * count + i] = (q * e[2] - p * c[2] - 2 * slope * (e[1] + c[1])) * inverse;
    }
}

void ps_regression_terms(size_t count, size_t terms, const double *events, const double *censored,
                         const double *kernels, double empty, double *out) {
    if (terms == 5) /* an unrolled copy for the biweight kernel */
        regression_terms(count, 5, events, censored, kernels, empty, out);
    else
        regression_terms(count, terms, events, censored, kernels, empty, out);
}

void ps_pilot_terms(const ps_pilot_model *model, size_t count, const double *t, double *out) {
    double b = model->slope, shape = model->shape;
    for (size_t i = 0; i < count; i++) {
        double p = 1 / (1 + exp(-model->intercept - b * t[i])), v = p * (1 - p);
        double p1 = b * v, p2 = b * p1 * (1 - 2 * p), p3 = b * b * p1 * (1 - 6 * v);
        double p4 = b * b * p2 * (1 - 12 * v);

        /* The derivatives of log w give those of w, as ratios to w. Past z = e^7, w is 0. */
        double y = shape * log(t[i] / model->scale), z = exp(y < 7 ? y : 7), inverse = 1 / t[i];
        double w = shape * z * exp(-z) * inverse, rise = shape * z;
        double l1 = (shape - 1 - rise) * inverse;
        double l2 = -(shape - 1) * (1 + rise) * inverse * inverse;
        double l3 = (shape - 1) * (2 - (shape - 2) * rise) * inverse * inverse * inverse;
        double w2 = l2 + l1 * l1, w3 = l3 + l1 * (3 * l2 + l1 * l1);

        out[i] = w * (p4 + 4 * p3 * l1 + 5 * p2 * w2 + p1 * (4 * w3 - 2 * l1 * w2));
        out[count + i] = w * (p1 * l1 + p2 / 2);
        out[2 * count + i] = p;
        out[3 * count + i] = w;
    }
}

/* Newton's method on the profile score in the log shape, kept within a bracket of its root. With
 * every event at the last time the likelihood has no maximum, and the bracket's end is returned. */
static double weibull_shape(const ps_weibull_data *data) {
    double top = data->log_time[data->rows - 1], span = top - data->log_time[0];
    double events = 0, mean_event = 0;
    for (size_t i = 0; i < data->rows; i++) {
        events += data->events[i];
        mean_event += data->events[i] * (data->log_time[i] - top);
    }
    mean_event /= events;
    double low = log(1e-3 / span), high = log(1e4 / span), x = log(5 / span);
    for (int iteration = 0; iteration < 100; iteration++) {
        double shape = exp(x), total = 0, first = 0, second = 0;
        for (size_t i = 0; i < data->rows; i++) {
            double below = data->log_time[i] - top;
            double tilted = (data->events[i] + data->censored[i]) * exp(shape * below);
            total += tilted;
            first += tilted * below;
            second += tilted * below * below;
        }
        double mean = first / total, score = 1 / shape + mean_event - mean;
        double step = score / (1 / shape + shape * (second / total - mean * mean));
        if (fabs(step) < 1e-9) return exp(x + step);
        *(score > 0 ? &low : &high) = x;
        x = x + step > low && x + step < high ? x + step : (low + high) / 2;
    }
    return exp(x);
}

void ps_fit_weibull(const ps_weibull_data *data, double *shape, double *log_scale) {
    double top = data->log_time[data->rows - 1], events = 0, tilted = 0;
    *shape = weibull_shape(data);
    for (size_t i = 0; i < data->rows; i++) {
        events += data->events[i];
        tilted += (data->events[i] + data->censored[i]) * exp(*shape * (data->log_time[i] - top));
    }
    *log_scale = top + log(tilted / events) / *shape;
}
