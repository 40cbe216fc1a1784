/* survPresmooth's curves for a batch of resamples, as amendments to lanes/batch.h. */
#ifndef PS_R_CURVES_H
#define PS_R_CURVES_H

#include "../lanes/batch.h"

static int has_factor_for_each_row(const ps_marginal_task *task) {
    return task->curve == PS_R_DISTRIBUTION || task->curve == PS_R_DENSITY;
}

static int32_t slots_of_node(const ps_marginal_task *task, const double *lanes[LANES], size_t j) {
    int32_t most = 1;
    for (size_t lane = 0; lane < LANES; lane++) {
        int32_t rows = (int32_t)(lanes[lane][PS_EVENTS * task->nodes + j] + lanes[lane][j]);
        most = rows > most ? rows : most;
    }
    return most;
}

static size_t most_slots(const ps_marginal_task *task, size_t resamples, const double *counts) {
    size_t most = 0;
    for (size_t first = 0; has_factor_for_each_row(task) && first < resamples; first += LANES) {
        const double *lanes[LANES];
        find_lanes(task, counts, first, resamples, lanes);
        size_t slots = 0;
        for (size_t j = 0; j < task->active; j++) slots += (size_t)slots_of_node(task, lanes, j);
        most = slots > most ? slots : most;
    }
    return most;
}

static void fill_slots(const ps_marginal_task *task, const double *lanes[LANES], batch *b) {
    vec at_risk = splat((double)task->rows);
    b->slots = 0;
    for (size_t j = 0; j < task->active; j++) {
        vec rows = b->events[j] + b->censored[j];
        for (int32_t k = 0, slots = slots_of_node(task, lanes, j); k < slots; k++) {
            b->slot_node[b->slots] = (int32_t)j;
            b->slot_share[b->slots++] =
                if_less(splat(k), rows, 1 / at_least(at_risk - (double)k, splat(1)), splat(0));
        }
        at_risk -= rows;
    }
}

/* Tied rows leave the risk set one by one. Without presmoothing that is still Kaplan-Meier. */
static void distribution_row_by_row(batch *b) {
    vec survival = splat(1), *restrict level = b->level + 1;
    for (size_t slot = 0; slot < b->slots; slot++) {
        survival *= 1 - b->probability[b->slot_node[slot]] * b->slot_share[slot];
        level[b->slot_node[slot]] = 1 - survival;
    }
}

/* Row k of a sorted resample takes the risk set of row k of the original sample.
 * rank_hazard[k] sums 1 / at risk over the first k original rows. */
static void use_original_risk_sets(const ps_marginal_task *task, batch *b) {
    for (size_t lane = 0; lane < LANES; lane++) {
        const double *rank = task->rank_hazard;
        for (size_t j = 0; j < task->active; j++) {
            int32_t events = (int32_t)LANE(b->events[j], lane);
            int32_t rows = events + (int32_t)LANE(b->censored[j], lane);
            LANE(b->event_hazard[j], lane) = rank[events] - rank[0];
            LANE(b->unit_hazard[j], lane) = rank[rows] - rank[0];
            rank += rows;
        }
    }
}

/* The density's running product leaves out the first row's factor, 1 - p / n. */
static void skip_first_factor(const ps_marginal_task *task, batch *b, int presmoothed) {
    vec first = splat(0);
    for (size_t lane = 0; lane < LANES; lane++) {
        size_t j = 0;
        while (j < task->active && LANE(b->unit_hazard[j], lane) == 0) j++;
        if (j == task->active) continue;
        double p = presmoothed ? LANE(b->probability[j], lane) : LANE(b->events[j], lane) > 0;
        LANE(first, lane) = p / (double)task->rows;
    }
    vec scale = 1 / (1 - first), excess = (scale - 1) * first;
    for (size_t j = 1; j <= task->active; j++)
        b->level[j] = at_least(b->level[j] * scale - excess, splat(0));
}

#endif
