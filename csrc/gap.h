/* How far presmoothing moves the cumulative hazard from Nelson-Aalen's, and how far chance would.
 *
 * The gap is linear in the event indicators, so its variance follows from p (1 - p) for each row.
 * Both are computed on runs of neighbouring times, much narrower than the bandwidth, which makes
 * the cost linear. Below 128 rows every distinct time is a run of its own, and the result exact.
 */
#ifndef PS_GAP_H
#define PS_GAP_H

#include "common.h"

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
    double centre, events, rows, squares, exposure, total, spread, influence;
} ps_run;

/* Fills at most min(nodes, PS_MOST_RUNS) runs, and returns their number. */
size_t ps_presmoothing_gap(const ps_risk_table *table, int power, double bandwidth, ps_run *runs);

#endif
