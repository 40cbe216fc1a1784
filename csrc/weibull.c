#include "weibull.h"

/* With y = shape log(t / scale) and z = exp(y), the survival function is exp(-z), and the density
 * is shape z exp(-z) / t. */
double ps_weibull_loss(const ps_weibull_data *data, int components, const double *parameters,
                       double cushion, double *gradient) {
    double log_scale[PS_MAX_COMPONENTS], loss = 0;
    for (int c = 0; c < components; c++) log_scale[c] = log(parameters[3 * c + 1]);
    if (gradient) memset(gradient, 0, 3 * (size_t)components * sizeof *gradient);

    for (size_t i = 0; i < data->rows; i++) {
        double y[PS_MAX_COMPONENTS], z[PS_MAX_COMPONENTS], tail[PS_MAX_COMPONENTS];
        double density = cushion, survival = cushion; /* density is that of log time */
        for (int c = 0; c < components; c++) {
            double shape = parameters[3 * c], weight = parameters[3 * c + 2];
            y[c] = shape * (data->log_time[i] - log_scale[c]);
            z[c] = y[c] < 7 ? exp(y[c]) : 0; /* beyond that, exp(-z) underflows */
            tail[c] = y[c] < 7 ? exp(-z[c]) : 0;
            density += weight * shape * z[c] * tail[c];
            survival += weight * tail[c];
        }
        double events = data->events[i], censored = data->censored[i];
        if (events > 0) loss -= events * (log(density) - data->log_time[i]);
        if (censored > 0) loss -= censored * log(survival);
        if (!gradient) continue;

        for (int c = 0; c < components; c++) {
            double shape = parameters[3 * c], weight = parameters[3 * c + 2];
            double from_events = events * shape * z[c] * tail[c] / density;
            double from_censored = censored * tail[c] / survival;
            double by_y = from_events * (1 - z[c]) - from_censored * z[c];
            gradient[3 * c] -= weight * (from_events + by_y * y[c]);
            gradient[3 * c + 1] += weight * by_y * shape;
            gradient[3 * c + 2] -= from_events + from_censored;
        }
    }
    return loss;
}
