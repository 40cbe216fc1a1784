/* How far presmoothing moves the cumulative hazard from Nelson-Aalen's, and how far chance would.
 *
 * The gap is linear in the event indicators, so its variance follows from p (1 - p) for each row.
 * Both are computed on runs of neighbouring times, much narrower than the bandwidth, which makes
 * the cost linear. Below 48 rows every distinct time is a run of its own, and the result exact.
 */
#ifndef PS_GAP_H
#define PS_GAP_H

#include "../common.h"

enum { PS_MOST_RUNS = 16384 };

typedef struct {
    size_t nodes;
    const double *time, *events, *rows, *at_risk;
    const double *squares; /* the sum of the squared weights of the rows at each time */
} ps_risk_table;

typedef struct {
    /* At the end of the run: */
    double time, at_risk, gap, variance;
    double classical, classical_variance; /* Nelson-Aalen itself */
    /* Workings: */
    double centre, events, rows, squares, total, spread, influence;
    double rise;            /* of the cumulative hazard, if every row were an event */
    double exposure;        /* the time at risk */
    double expected, exits; /* the pilot's events, and those plus the censorings */
    double censored_spread, censored_influence; /* as spread and influence are for events */
} ps_run;

/* Fills at most min(nodes, PS_MOST_RUNS) runs, and returns their number. */
size_t ps_presmoothing_gap(const ps_risk_table *table, int power, double bandwidth, ps_run *runs);

/* Presmoothing's error over the classical estimator's, if the censorings stay as they are and events
 * come at a pilot hazard. Unlike the gap, it sees a bias that the noise of rare events would hide.
 * The squared bias is less what chance in the censorings may add, so its mean can be negative. */
typedef struct {
    double worst;     /* the mean squared error over the classical variance, at the worst time */
    double mean_bias; /* the squared bias of S over that variance, both integrated over time */
} ps_forecast;

/* Both sides of `worst` have one event in the largest risk set added, as the variance starts at 0.
 * The forecast ends at the first time at which `worst` passes `limit`. `runs` and `weights` are
 * workspace, each of min(nodes, PS_MOST_RUNS). */
ps_forecast ps_presmoothing_forecast(const ps_risk_table *table, int power, double bandwidth,
                                     double limit, ps_run *runs, double *weights);

#endif
