/* Resampling without covariate smoothing.
 *
 * A resample is counts on the nodes, the sample's sorted times. Nodes are distinct, except where
 * covariates give tied rows different event probabilities.
 */
#ifndef PS_MARGINAL_H
#define PS_MARGINAL_H

#include "../common.h"

/* The count vectors of one resample, in order. PS_ENTERED is absent without delayed entry. */
enum { PS_CENSORED, PS_EVENTS, PS_ENTERED };

typedef struct {
    size_t rows, nodes;
    const int32_t *node;       /* of each row */
    const int32_t *entry_node; /* the first node at which each row is at risk, or null */
    const double *probability; /* that a drawn row is an event */
    const double *weight;      /* what it then counts for, or null for 1 */
} ps_population;

/* Adds resample number `index` to zeroed counts. */
void ps_draw_counts(const ps_population *population, uint64_t seed, uint64_t index, double *counts);

/* Polynomial window sums over the jumps of a curve, at fixed points and bandwidths.
 * The windows of a block all hold its anchor, and share the power moments of
 * (time - anchor) * scale that accumulate outward from it. */
typedef struct {
    size_t blocks;
    int terms;
    const double *anchor, *scale;
    const int32_t
        *nodes; /* for each block: its first node, the first from the anchor on, its end */
    const int32_t *end_window;
    const int32_t
        *window; /* for each window: its first node, its end, and its place in the output */
    const double *coefficients; /* windows x terms */
} ps_windows;

/* What rises at the nodes: 1 - S, H, or R's versions of those in r/curves.h. */
typedef enum { PS_DISTRIBUTION, PS_HAZARD, PS_R_DISTRIBUTION, PS_R_DENSITY, PS_R_HAZARD } ps_curve;

/* The estimators to apply to each resample: one curve for each presmoothing bandwidth, read out
 * as `values` numbers. The first `stops` are its level after that many nodes; the rest are the
 * window sums. */
typedef struct {
    size_t rows, nodes;
    size_t active; /* no value depends on the curve beyond this many nodes */
    const double *time;
    int delayed_entry;
    int reverse; /* in a tie with events, the censored leave first */
    ps_curve curve;
    const double *rank_hazard; /* rows + 1 values, for PS_R_HAZARD */

    int power;
    size_t bandwidths;
    const double *bandwidth;   /* 0 keeps the indicators */
    const int32_t *neighbours; /* bandwidths x (first, past) x nodes, from ps_find_neighbours */
    size_t terms;              /* if positive, a logistic regression replaces the kernel */
    const double *design, *start;

    size_t values, stops;
    const int32_t *stop;
    ps_windows windows;

    /* With points > 0, each run of that many values is reduced to its weighted squared distance
     * from `reference`, and summed over resamples. */
    size_t points;
    const double *reference, *weight;
} ps_marginal_task;

#endif
