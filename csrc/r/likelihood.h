/* The likelihood of a Weibull mixture as survPresmooth computes it, for its minimiser.
 *
 * That search takes thousands of evaluations, so most of them do not visit the rows. A row's
 * log-likelihood is a smooth function of its log time. Over a panel of consecutive rows it equals,
 * nearly to rounding, its interpolant at Chebyshev nodes, and the sum over the rows is then a
 * fixed weighted sum over the nodes. Every evaluation checks the interpolant's last coefficients,
 * and halves a panel that fails, down to the rows themselves.
 */
#ifndef PS_R_LIKELIHOOD_H
#define PS_R_LIKELIHOOD_H

#include "../marginal/weibull.h"

enum { PS_PANEL_NODES = 32, PS_PANELS = 255, PS_PANEL_PROBES = 2 };

typedef struct {
    double log_time[PS_PANEL_NODES];
    double events[PS_PANEL_NODES], censored[PS_PANEL_NODES]; /* weights, of either sign */
    double log_jacobian;                                     /* the sum of the events' log times */
    int has_nodes, has_events, has_censored;
    int rest; /* evaluations for which it goes untried, after a failure */
} ps_panel;

typedef struct {
    double shape, log_scale, weight;
} ps_component;

/* Minus the log-likelihood of the panel's log times, or NaN if the interpolant is not accurate.
 * Each of the `probes` turns values at the nodes into one of the last Chebyshev coefficients. */
typedef double (*ps_panel_loss)(const ps_panel *panel, const double *probes, int count,
                                const ps_component *components);

typedef struct {
    ps_weibull_data data;
    int components; /* set by the caller, for each search */
    ps_weibull_loss row_loss;
    ps_panel_loss panel_loss;
    double nodes[PS_PANEL_NODES], probes[PS_PANEL_PROBES * PS_PANEL_NODES];
    ps_panel panels[PS_PANELS]; /* the halves of panel k are 2k + 1 and 2k + 2 */
} ps_r_mixture;

void ps_r_prepare_mixture(ps_r_mixture *mixture, const ps_weibull_data *data,
                          ps_weibull_loss row_loss, ps_panel_loss panel_loss);

/* Minus the log-likelihood, or NaN where R's is. x holds (shape, scale) pairs, and then all
 * weights but the last. */
double ps_r_mixture_loss(const double *x, void *mixture);

#endif
