/* A ps_panel_loss, with one node in each lane. The notation is that of lanes/weibull.h. */
#ifndef PS_R_PANEL_H
#define PS_R_PANEL_H

#include "../lanes/vector.h"
#include "likelihood.h"

enum { PANEL_VECTORS = PS_PANEL_NODES / LANES };

/* Holding y between these bounds avoids subnormal numbers, which are slow, and changes no
 * likelihood above the least. A panel with a smaller one fails. */
static const double LOWEST_Y = -120, HIGHEST_Y = 5, LEAST_LIKELIHOOD = 1e-30;

/* For the last coefficients of a row's log-likelihood. Its error is smaller, and oscillates. */
static const double PANEL_TOLERANCE = 1e-11;

PS_INLINE vec at_nodes(const double *values, size_t i) {
    return load(values, i * LANES, PS_PANEL_NODES);
}

/* The weighted sum of the logarithms, or NaN if they are not smooth enough. */
PS_INLINE double sum_of_logs(const vec *likelihood, const double *weights, const double *probes) {
    vec sum = splat(0), last = splat(0), next_to_last = splat(0);
    for (size_t i = 0; i < PANEL_VECTORS; i++) {
        vec value =
            logarithm(if_less(splat(LEAST_LIKELIHOOD), likelihood[i], likelihood[i], splat(0)));
        sum += at_nodes(weights, i) * value;
        last += at_nodes(probes, i) * value;
        next_to_last += at_nodes(probes + PS_PANEL_NODES, i) * value;
    }
    double error = fabs(sum_of(last, LANES)) + fabs(sum_of(next_to_last, LANES));
    return error < PANEL_TOLERANCE ? sum_of(sum, LANES) : NAN;
}

static double panel_loss(const ps_panel *panel, const double *probes, int count,
                         const ps_component *components) {
    vec z[PS_MAX_COMPONENTS][PANEL_VECTORS], density[PANEL_VECTORS], survival[PANEL_VECTORS];
    for (int c = 0; c < count; c++)
        for (size_t i = 0; i < PANEL_VECTORS; i++) {
            vec y = components[c].shape * (at_nodes(panel->log_time, i) - components[c].log_scale);
            y = at_least(y, splat(LOWEST_Y));
            z[c][i] = exponential(if_less(y, splat(HIGHEST_Y), y, splat(HIGHEST_Y)));
        }
    for (size_t i = 0; i < PANEL_VECTORS; i++) density[i] = survival[i] = splat(0);
    for (int c = 0; c < count; c++)
        for (size_t i = 0; i < PANEL_VECTORS; i++) {
            vec tail = components[c].weight * exponential(-z[c][i]);
            density[i] += components[c].shape * z[c][i] * tail;
            survival[i] += tail;
        }
    double loss = 0;
    if (panel->has_events) loss -= sum_of_logs(density, panel->events, probes);
    if (panel->has_censored) loss -= sum_of_logs(survival, panel->censored, probes);
    return loss;
}

#endif
