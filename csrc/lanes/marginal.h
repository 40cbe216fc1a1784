/* Runs a ps_marginal_task: for each batch and bandwidth, probabilities, curve, values, output. */
#ifndef PS_LANES_MARGINAL_H
#define PS_LANES_MARGINAL_H

#include "../r/curves.h"
#include "batch.h"
#include "window_sums.h"

static batch lay_out_batch(const ps_marginal_task *task, size_t resamples, const double *counts,
                           ps_arena *arena) {
    size_t slots = most_slots(task, resamples, counts), fitted = task->terms ? task->nodes : 0;
    batch b = {0};
    b.events = ps_take(arena, task->nodes, sizeof(vec));
    b.censored = ps_take(arena, task->nodes, sizeof(vec));
    b.event_hazard = ps_take(arena, task->active, sizeof(vec));
    b.unit_hazard = ps_take(arena, task->active, sizeof(vec));
    b.slot_node = ps_take(arena, slots, sizeof(int32_t));
    b.slot_share = ps_take(arena, slots, sizeof(vec));
    b.probability = ps_take(arena, task->active, sizeof(vec));
    b.level = ps_take(arena, task->active + 1, sizeof(vec));
    b.spare = ps_take(arena, task->active, sizeof(vec));
    b.node_terms = ps_take(arena, LANES > 1 ? NODE_TERMS * task->nodes : 0, sizeof(real));
    b.moments = ps_take(arena, moments_needed(&task->windows), sizeof(vec));
    b.values = ps_take(arena, task->values, sizeof(vec));
    b.lane_events = ps_take(arena, fitted, sizeof(double));
    b.lane_censored = ps_take(arena, fitted, sizeof(double));
    b.coefficients = ps_take(arena, task->terms, sizeof(double));
    b.logistic_scratch = ps_take(arena, ps_logistic_scratch(task->terms), sizeof(double));
    return b;
}

static size_t marginal_workspace(const ps_marginal_task *task, size_t resamples,
                                 const double *counts) {
    ps_arena arena = {NULL, 0};
    lay_out_batch(task, resamples, counts, &arena);
    return ps_arena_bytes(&arena);
}

static void fill_values(const ps_marginal_task *task, batch *b, size_t k, ps_cancel cancel) {
    int presmoothed = task->terms || task->bandwidth[k] > 0;
    if (task->terms)
        logistic_probability(task, b, cancel);
    else if (presmoothed)
        kernel_probability(task, b, k);

    b->level[0] = splat(0);
    if (task->curve == PS_HAZARD || task->curve == PS_R_HAZARD)
        hazard_curve(task, b, presmoothed);
    else if (presmoothed && has_factor_for_each_row(task))
        distribution_row_by_row(b);
    else
        distribution_curve(task, b, presmoothed);
    if (task->curve == PS_R_DENSITY) skip_first_factor(task, b, presmoothed);

    for (size_t v = 0; v < task->stops; v++) b->values[v] = b->level[task->stop[v]];
    window_sums(&task->windows, task->time, b->level, b->moments, b->values + task->stops);
}

/* Two running sums, so that each waits half as long for the previous addition. */
static double squared_error(const ps_marginal_task *task, const vec *values, size_t lanes) {
    vec sum = splat(0), other = splat(0);
    for (size_t t = 0; t < task->points; t++) {
        vec error = values[t] - (real)task->reference[t],
            longer = other + (real)task->weight[t] * error * error;
        other = sum;
        sum = longer;
    }
    return sum_of(sum + other, lanes);
}

static void marginal(const ps_marginal_task *task, size_t resamples, const double *counts,
                     double *out, void *workspace, ps_cancel cancel) {
    ps_arena arena = {workspace, 0};
    batch b = lay_out_batch(task, resamples, counts, &arena);
    for (size_t first = 0; first < resamples && !*cancel; first += LANES) {
        size_t used = resamples - first < LANES ? resamples - first : LANES;
        const double *lanes[LANES];
        find_lanes(task, counts, first, resamples, lanes);
        load_batch(task, lanes, &b);
        if (has_factor_for_each_row(task)) fill_slots(task, lanes, &b);
        if (task->curve == PS_R_HAZARD) use_original_risk_sets(task, &b);

        for (size_t k = 0; k < task->bandwidths && !*cancel; k++) {
            fill_values(task, &b, k, cancel);
            if (task->points) {
                size_t curves = task->values / task->points;
                for (size_t c = 0; c < curves; c++)
                    out[k * curves + c] += squared_error(task, b.values + c * task->points, used);
            } else {
                for (size_t lane = 0; lane < used; lane++) {
                    double *row = out + ((first + lane) * task->bandwidths + k) * task->values;
                    for (size_t v = 0; v < task->values; v++) row[v] = LANE(b.values[v], lane);
                }
            }
        }
    }
}

#endif
