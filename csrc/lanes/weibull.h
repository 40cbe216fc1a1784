/* A ps_weibull_loss, with one row in each lane.
 *
 * With y = shape log(t / scale) and z = exp(y), the survival function is exp(-z), and the density
 * of log t is shape z exp(-z).
 */

PS_INLINE double weibull_loss_of(int components, const ps_weibull_data *data,
                                 const double *parameters, double cushion, double *gradient) {
    double log_scale[PS_MAX_COMPONENTS];
    for (int c = 0; c < components; c++) log_scale[c] = log(parameters[3 * c + 1]);
    vec loss = splat(0), slope[3 * PS_MAX_COMPONENTS] = {0};

    for (size_t i = 0; i < data->rows; i += LANES) {
        vec log_time = load(data->log_time, i, data->rows), events = load(data->events, i, data->rows);
        vec censored = load(data->censored, i, data->rows), zero = splat(0);
        vec y[PS_MAX_COMPONENTS], z[PS_MAX_COMPONENTS], tail[PS_MAX_COMPONENTS];
        vec density = splat(cushion), survival = density;
        for (int c = 0; c < components; c++) {
            y[c] = parameters[3 * c] * (log_time - log_scale[c]);
            z[c] = exponential(-at_least(-y[c], splat(-7))); /* beyond 7, exp(-z) is 0 anyway */
        }
        for (int c = 0; c < components; c++) {
            tail[c] = exponential(-z[c]);
            density += parameters[3 * c + 2] * parameters[3 * c] * z[c] * tail[c];
            survival += parameters[3 * c + 2] * tail[c];
        }
        density = if_less(zero, events, density, splat(1));
        survival = if_less(zero, censored, survival, splat(1));
        if (sum_of(events * censored, LANES) > 0)
            loss -= events * (logarithm(density) - log_time) + censored * logarithm(survival);
        else /* no time has both kinds, so one logarithm serves */
            loss -= (events + censored) * logarithm(density * survival) - events * log_time;

        for (int c = 0; gradient && c < components; c++) {
            double shape = parameters[3 * c], weight = parameters[3 * c + 2];
            vec from_events = events / density * (shape * z[c] * tail[c]);
            vec from_censored = censored / survival * tail[c];
            vec by_y = from_events * (1 - z[c]) - from_censored * z[c];
            slope[3 * c] -= weight * (from_events + by_y * y[c]);
            slope[3 * c + 1] += weight * shape * by_y;
            slope[3 * c + 2] -= from_events + from_censored;
        }
    }
    for (int k = 0; gradient && k < 3 * components; k++) gradient[k] = sum_of(slope[k], LANES);
    return sum_of(loss, LANES);
}

static double weibull_loss(const ps_weibull_data *data, int components, const double *parameters,
                           double cushion, double *gradient) {
    if (components == 3) return weibull_loss_of(3, data, parameters, cushion, gradient);
    if (components == 2) return weibull_loss_of(2, data, parameters, cushion, gradient);
    return weibull_loss_of(1, data, parameters, cushion, gradient);
}
