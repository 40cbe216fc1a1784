/* A ps_weibull_loss, with one row in each lane.
 *
 * With y = shape log(t / scale) and z = exp(y), the survival function is exp(-z), and the density
 * of log t is shape z exp(-z). Rows go through each exponential and the logarithm a tile at a
 * time, because one row's chain of the three is too long for the processor to overlap with the
 * next.
 */
#ifndef PS_LANES_WEIBULL_H
#define PS_LANES_WEIBULL_H

#include "../marginal/weibull.h"
#include "vector.h"

enum { TILE = 16 };

typedef struct {
    vec log_time[TILE], events[TILE], censored[TILE], density[TILE], survival[TILE];
    vec y[PS_MAX_COMPONENTS][TILE], z[PS_MAX_COMPONENTS][TILE], tail[PS_MAX_COMPONENTS][TILE];
} weibull_tile;

static void add_component(weibull_tile *t, size_t size, int c, const double *parameters) {
    double shape = parameters[0], log_scale = log(parameters[1]), weight = parameters[2];
    for (size_t i = 0; i < size; i++) {
        t->y[c][i] = shape * (t->log_time[i] - log_scale);
        t->z[c][i] = exponential(
            if_less(t->y[c][i], splat(7), t->y[c][i], splat(7))); /* then exp(-z) is 0 */
    }
    for (size_t i = 0; i < size; i++) {
        t->tail[c][i] = exponential(-t->z[c][i]);
        t->density[i] += weight * shape * t->z[c][i] * t->tail[c][i];
        t->survival[i] += weight * t->tail[c][i];
    }
}

static double tile_loss(weibull_tile *t, size_t size) {
    vec loss = splat(0), both = splat(0);
    for (size_t i = 0; i < size; i++) {
        t->density[i] = if_less(splat(0), t->events[i], t->density[i], splat(1));
        t->survival[i] = if_less(splat(0), t->censored[i], t->survival[i], splat(1));
        both += t->events[i] * t->censored[i];
        loss += t->events[i] * t->log_time[i];
    }
    if (sum_of(both, LANES) > 0)
        for (size_t i = 0; i < size; i++)
            loss -= t->events[i] * logarithm(t->density[i]) +
                    t->censored[i] * logarithm(t->survival[i]);
    else /* no time has both kinds, so one logarithm serves */
        for (size_t i = 0; i < size; i++)
            loss -= (t->events[i] + t->censored[i]) * logarithm(t->density[i] * t->survival[i]);
    return sum_of(loss, LANES);
}

static void add_gradient(const weibull_tile *t, size_t size, int c, const double *parameters,
                         double *gradient) {
    double shape = parameters[0], weight = parameters[2];
    vec by_shape = splat(0), by_scale = splat(0), by_weight = splat(0);
    for (size_t i = 0; i < size; i++) {
        vec z = t->z[c][i], from_censored = t->censored[i] / t->survival[i] * t->tail[c][i];
        vec from_events = t->events[i] / t->density[i] * (shape * z * t->tail[c][i]);
        vec by_y = from_events * (1 - z) - from_censored * z;
        by_shape += from_events + by_y * t->y[c][i];
        by_scale += by_y;
        by_weight += from_events + from_censored;
    }
    gradient[0] -= weight * sum_of(by_shape, LANES);
    gradient[1] += weight * shape * sum_of(by_scale, LANES);
    gradient[2] -= sum_of(by_weight, LANES);
}

static double weibull_loss(const ps_weibull_data *data, int components, const double *parameters,
                           double cushion, double *gradient) {
    double loss = 0;
    if (gradient) memset(gradient, 0, 3 * (size_t)components * sizeof *gradient);
    for (size_t row = 0; row < data->rows;) {
        weibull_tile t;
        size_t size = 0;
        for (; size < TILE && row < data->rows; size++, row += LANES) {
            t.log_time[size] = load(data->log_time, row, data->rows);
            t.events[size] = load(data->events, row, data->rows);
            t.censored[size] = load(data->censored, row, data->rows);
            t.density[size] = t.survival[size] = splat(cushion);
        }
        for (int c = 0; c < components; c++) add_component(&t, size, c, parameters + 3 * c);
        loss += tile_loss(&t, size);
        for (int c = 0; gradient && c < components; c++)
            add_gradient(&t, size, c, parameters + 3 * c, gradient + 3 * c);
    }
    return loss;
}

#endif
