/* Runs a ps_bulk_task, with one point in each lane. */
#ifndef PS_LANES_BULK_H
#define PS_LANES_BULK_H

#include "../conditional/bulk.h"
#include "weights.h"

typedef struct {
    size_t count;
    int32_t *near; /* the rows that can have weight at some point */
    vec *value;    /* for each of those: its kernel weight, and then the hazard's jump */
    vec *point, *fall;
} bulk_work;

static bulk_work lay_out_bulk(const ps_bulk_task *task, ps_arena *arena) {
    bulk_work w = {0};
    w.near = ps_take(arena, task->rows, sizeof(int32_t));
    w.value = ps_take(arena, task->rows, sizeof(vec));
    w.point = ps_take(arena, task->dimensions, sizeof(vec));
    w.fall = ps_take(arena, task->bins, sizeof(vec));
    return w;
}

static size_t bulk_workspace(const ps_bulk_task *task) {
    ps_arena arena = {NULL, 0};
    lay_out_bulk(task, &arena);
    return ps_arena_bytes(&arena);
}

/* A compact kernel reaches only one bandwidth beyond the box that holds the points. */
static void find_near_rows(const ps_bulk_task *task, bulk_work *w) {
    size_t dimensions = task->dimensions;
    w->count = task->rows;
    for (size_t i = 0; i < w->count; i++) w->near[i] = (int32_t)i;
    for (size_t d = 0; task->kernel.family == PS_POLYNOMIAL && d < dimensions; d++) {
        double low = INFINITY, high = -INFINITY;
        for (size_t k = 0; k < task->points; k++) {
            low = fmin(low, task->point[k * dimensions + d]);
            high = fmax(high, task->point[k * dimensions + d]);
        }
        size_t kept = 0;
        for (size_t k = 0; k < w->count; k++) {
            double x = task->covariates[(size_t)w->near[k] * dimensions + d];
            w->near[kept] = w->near[k];
            kept += (size_t)((low - x < 1) & (x - high < 1));
        }
        w->count = kept;
    }
}

/* Gaussian weights are measured from the nearest row, so that they cannot all underflow. */
static void weigh_rows(const ps_bulk_task *task, bulk_work *w) {
    int is_gaussian = task->kernel.family == PS_GAUSSIAN;
    vec nearest = splat(INFINITY);
    for (size_t k = 0; k < w->count; k++) {
        const double *x = task->covariates + (size_t)w->near[k] * task->dimensions;
        vec value = splat(!is_gaussian);
        for (size_t d = 0; d < task->dimensions; d++) {
            vec u = w->point[d] - x[d];
            value = is_gaussian ? value + u * u : value * kernel_height(task->kernel, u * u);
        }
        nearest = if_less(value, nearest, value, nearest);
        w->value[k] = value;
    }
    for (size_t k = 0; is_gaussian && k < w->count; k++)
        w->value[k] = exp_negative((nearest - w->value[k]) / 2);
}

/* Leaves each node's jump at its first row and 0 at the others. Returns the total weight. */
static vec fill_jumps(const ps_bulk_task *task, bulk_work *w, vec point_log_odds) {
    vec later = splat(0), tied = splat(0), staying = splat(0), events = splat(0);
    for (size_t k = w->count; k-- > 0;) {
        int32_t i = w->near[k];
        vec weight = w->value[k] * task->weight[i];
        if (task->log_odds) {
            vec exponent = -(point_log_odds + task->log_odds[i]);
            events +=
                weight / (1 + exponential(if_less(exponent, splat(500), exponent, splat(500))));
        } else {
            events += weight * task->status[i];
        }
        tied += weight;
        staying += weight * task->stays[i];
        w->value[k] = splat(0);
        if (k && task->node[w->near[k - 1]] == task->node[i]) continue;
        w->value[k] = events / at_least(later + staying + DBL_MIN, events);
        later += tied;
        tied = staying = events = splat(0);
    }
    return later;
}

static void fill_falls(const ps_bulk_task *task, bulk_work *w) {
    memset(w->fall, 0, task->bins * sizeof(vec));
    vec survival = splat(1);
    for (size_t k = 0; k < w->count; k++) {
        int32_t node = task->node[w->near[k]];
        vec fall = survival * w->value[k], *bin = w->fall + task->bin[node];
        survival -= fall;
        bin[0] += fall * (1 - task->share[node]);
        if (task->share[node] > 0) bin[1] += fall * task->share[node];
    }
}

static void bulk(const ps_bulk_task *task, double *falls, double *totals, void *workspace,
                 ps_cancel cancel) {
    ps_arena arena = {workspace, 0};
    bulk_work w = lay_out_bulk(task, &arena);
    find_near_rows(task, &w);
    for (size_t first = 0; first < task->points && !*cancel; first += LANES) {
        size_t used = task->points - first < LANES ? task->points - first : LANES;
        for (size_t d = 0; d < task->dimensions; d++)
            for (size_t lane = 0; lane < LANES; lane++)
                LANE(w.point[d], lane) =
                    task->point[(first + (lane < used ? lane : 0)) * task->dimensions + d];
        weigh_rows(task, &w);
        vec total = fill_jumps(task, &w, load(task->point_log_odds, first, task->points));
        fill_falls(task, &w);
        for (size_t lane = 0; lane < used; lane++) {
            totals[first + lane] = LANE(total, lane);
            for (size_t b = 0; b < task->bins; b++)
                falls[(first + lane) * task->bins + b] = LANE(w.fall[b], lane);
        }
    }
}

#endif
