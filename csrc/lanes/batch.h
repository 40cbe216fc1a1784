/* A batch of marginal resamples, one in each lane, and the curves that it gives. */
#ifndef PS_LANES_BATCH_H
#define PS_LANES_BATCH_H

#include "../logistic.h"
#include "../marginal/marginal.h"
#include "kernel_sums.h"

typedef struct {
    vec *events, *censored;
    vec *event_hazard; /* the jump of H at a node if rows keep their indicators */
    vec *unit_hazard;  /* and if every row there were an event */

    /* For r/curves.h, in which each row takes its own factor 1 - p / at risk. A node has as many
     * slots as its fullest lane has rows; a lane's share is 1 / at risk, or 0 in an unfilled slot.
     */
    size_t slots;
    int32_t *slot_node;
    vec *slot_share;

    vec *probability, *spare;
    real *node_terms;
    vec *level; /* level[j] is the curve before node j */
    vec *moments, *values;
    double *lane_events, *lane_censored, *coefficients, *logistic_scratch;
} batch;

/* Points each lane at its counts. Lanes past the last resample repeat it, and are ignored. */
static void find_lanes(const ps_marginal_task *task, const double *counts, size_t first,
                       size_t resamples, const double *lanes[LANES]) {
    size_t stride = (task->delayed_entry ? 3 : 2) * task->nodes;
    for (size_t lane = 0; lane < LANES; lane++)
        lanes[lane] = counts + stride * (first + lane < resamples ? first + lane : resamples - 1);
}

PS_INLINE vec gather(const double *lanes[LANES], size_t index) {
    vec v = splat(0);
    for (size_t lane = 0; lane < LANES; lane++) LANE(v, lane) = (real)lanes[lane][index];
    return v;
}

/* Those at the time of node `first` who leave before its events, when roles are reversed. */
static vec leaving_first(const ps_marginal_task *task, const batch *b, size_t first) {
    vec events = splat(0), censored = splat(0);
    for (size_t j = first; j < task->nodes && task->time[j] == task->time[first]; j++) {
        events += b->events[j];
        censored += b->censored[j];
    }
    return if_less(splat(0), events, censored, splat(0));
}

/* Everything about the resamples that no bandwidth changes. */
static void load_batch(const ps_marginal_task *task, const double *lanes[LANES], batch *b) {
    size_t nodes = task->nodes;
    vec at_risk = splat(0), later = splat(0);
    for (size_t j = nodes; j-- > 0;) { /* backward, so that light rows are not lost to rounding */
        b->events[j] = gather(lanes, PS_EVENTS * nodes + j);
        b->censored[j] = gather(lanes, PS_CENSORED * nodes + j);
        at_risk += b->events[j] + b->censored[j];
        if (j < task->active) b->unit_hazard[j] = at_risk - later;
        if (task->delayed_entry) later += gather(lanes, PS_ENTERED * nodes + j);
    }
    for (size_t j = 0; j < task->active; j++) {
        if (j == 0 || task->time[j] != task->time[j - 1]) {
            at_risk = b->unit_hazard[j];
            if (task->reverse) at_risk -= leaving_first(task, b, j);
        }
        vec share = 1 / at_least(at_risk, b->events[j] + LIGHTEST);
        b->event_hazard[j] = b->events[j] * share;
        b->unit_hazard[j] = (b->events[j] + b->censored[j]) * share;
    }
}

/* The jump of H at a node. Without presmoothing it is Nelson-Aalen's. */
PS_INLINE vec hazard_jump(const batch *b, size_t j, int presmoothed) {
    return presmoothed ? b->probability[j] * b->unit_hazard[j] : b->event_hazard[j];
}

PS_INLINE void hazard_curve(const ps_marginal_task *task, batch *b, int presmoothed) {
    vec hazard = splat(0);
    for (size_t j = 0; j < task->active; j++)
        b->level[j + 1] = hazard += hazard_jump(b, j, presmoothed);
}

/* Nodes at one time share one factor of the product, so their jumps all start from one level. */
PS_INLINE void distribution_curve(const ps_marginal_task *task, batch *b, int presmoothed) {
    vec survival = splat(1), before = survival;
    for (size_t j = 0; j < task->active; j++) {
        if (j == 0 || task->time[j] != task->time[j - 1]) before = survival;
        survival -= before * hazard_jump(b, j, presmoothed);
        if (task->reverse) survival = at_least(survival, splat(0));
        b->level[j + 1] = 1 - survival;
    }
}

static void kernel_probability(const ps_marginal_task *task, batch *b, size_t k) {
    const int32_t *first = task->neighbours + 2 * k * task->nodes;
    ps_neighbours windows = {task->time, task->bandwidth[k], first, first + task->nodes};
    kernel_sums(task->power, 1, &windows, task->active, b->events, b->censored, b->probability,
                b->spare, b->node_terms);
}

static void logistic_probability(const ps_marginal_task *task, batch *b, ps_cancel cancel) {
    ps_logistic_data data = {task->nodes, task->terms, task->design, b->lane_events,
                             b->lane_censored};
    for (size_t lane = 0; lane < LANES; lane++) {
        for (size_t j = 0; j < task->nodes; j++) {
            b->lane_events[j] = LANE(b->events[j], lane);
            b->lane_censored[j] = LANE(b->censored[j], lane);
        }
        memcpy(b->coefficients, task->start, task->terms * sizeof(double));
        /* A separated resample does not converge, but its fitted values do. */
        ps_logistic_fit(&data, PS_REFIT_TOLERANCE, b->coefficients, b->logistic_scratch, cancel);
        for (size_t j = 0; j < task->active; j++)
            LANE(b->probability[j], lane) = (real)ps_expit(
                ps_dot(task->terms, task->design + j * task->terms, b->coefficients));
    }
}

#endif
