/* Runs a ps_conditional_task on one resample, with one bandwidth in each lane. */
#ifndef PS_LANES_CONDITIONAL_H
#define PS_LANES_CONDITIONAL_H

#include "../logistic.h"
#include "weights.h"

typedef struct {
    double *squares;
    double *event_share, *risk_share; /* the parts of a row's weight that count as each */
    double *starts_tie;               /* 1 at the first row of each distinct time, else 0 */
    int32_t *first_at_risk;           /* the first row at whose time each row is at risk */
    size_t *stop;                     /* the number of rows up to each knot */
    vec *weight, *tree, *rise;
    double *design, *censored, *coefficients, *logistic_scratch;
} beran;

static beran lay_out_beran(const ps_conditional_task *task, const ps_rows *resample,
                           ps_arena *arena) {
    size_t rows = resample->rows, terms = resample->dimensions + 2;
    size_t delayed = resample->entry ? rows : 0, fitted = task->estimator == PS_BERAN ? 0 : rows;
    beran b;
    b.squares = ps_take(arena, rows * resample->dimensions * images_of(task), sizeof(double));
    b.event_share = ps_take(arena, rows, sizeof(double));
    b.risk_share = ps_take(arena, rows, sizeof(double));
    b.starts_tie = ps_take(arena, rows, sizeof(double));
    b.first_at_risk = ps_take(arena, delayed, sizeof(int32_t));
    b.stop = ps_take(arena, task->knots, sizeof(size_t));
    b.weight = ps_take(arena, rows, sizeof(vec));
    b.tree = ps_take(arena, 2 * delayed, sizeof(vec));
    b.rise = ps_take(arena, task->knots, sizeof(vec));
    b.design = ps_take(arena, (fitted + 1) * terms, sizeof(double));
    b.censored = ps_take(arena, fitted, sizeof(double));
    b.coefficients = ps_take(arena, terms, sizeof(double));
    b.logistic_scratch = ps_take(arena, ps_logistic_scratch(terms), sizeof(double));
    return b;
}

static size_t conditional_workspace(const ps_conditional_task *task, const ps_rows *resample) {
    ps_arena arena = {NULL, 0};
    lay_out_beran(task, resample, &arena);
    return ps_arena_bytes(&arena);
}

static void design_row(const ps_conditional_task *task, size_t dimensions, double time,
                       const double *x, double *restrict row) {
    size_t size = dimensions + 1;
    row[0] = 1;
    for (size_t a = 0; a < size; a++) {
        double sum = (time - task->centre[0]) * task->whitening[a];
        for (size_t d = 1; d < size; d++)
            sum += (x[d - 1] - task->centre[d]) * task->whitening[d * size + a];
        row[a + 1] = sum;
    }
}

/* Refits the logistic regression, and replaces the indicators by its values at the point. */
static void refit_shares(const ps_conditional_task *task, const ps_rows *resample, beran *b,
                         ps_cancel cancel) {
    size_t rows = resample->rows, dimensions = resample->dimensions, terms = dimensions + 2;
    for (size_t i = 0; i < rows; i++) {
        design_row(task, dimensions, resample->time[i], resample->covariates + i * dimensions,
                   b->design + i * terms);
        b->censored[i] = b->risk_share[i] - b->event_share[i];
    }
    ps_logistic_data data = {rows, terms, b->design, b->event_share, b->censored};
    memcpy(b->coefficients, task->start, terms * sizeof(double));
    ps_logistic_fit(&data, PS_REFIT_TOLERANCE, b->coefficients, b->logistic_scratch, cancel);

    double *at_point = b->design + rows * terms;
    design_row(task, dimensions, task->centre[0], task->point, at_point);
    double intercept = ps_dot(terms, at_point, b->coefficients);
    double slope = ps_dot(terms - 1, task->whitening, b->coefficients + 1);
    for (size_t i = 0; i < rows; i++) {
        double predictor = intercept + slope * (resample->time[i] - task->centre[0]);
        if (task->estimator == PS_GEBAUER)
            b->event_share[i] = b->risk_share[i] *=
                ps_expit(resample->status[i] ? predictor : -predictor);
        else
            b->event_share[i] = b->risk_share[i] * ps_expit(predictor);
    }
}

/* The number of the first `count` times that are at most `limit`. */
static size_t count_up_to(const double *time, size_t count, double limit) {
    size_t below = 0;
    for (; count > 1; count -= count / 2)
        below += time[below + count / 2 - 1] <= limit ? count / 2 : 0;
    return below + (count == 1 && time[below] <= limit);
}

static void load_resample(const ps_conditional_task *task, const ps_rows *resample, beran *b) {
    const double *time = resample->time;
    for (size_t i = 0; i < resample->rows; i++) {
        b->risk_share[i] = resample->weight ? resample->weight[i] : 1;
        b->event_share[i] = b->risk_share[i] * resample->status[i];
        b->starts_tie[i] = i == 0 || time[i] != time[i - 1] ||
                           (task->reverse && resample->status[i] != resample->status[i - 1]);
        if (resample->entry)
            b->first_at_risk[i] = (int32_t)count_up_to(time, i, resample->entry[i]);
    }
    for (size_t k = 0; k < task->knots; k++) {
        size_t stop = count_up_to(time, resample->rows, task->knot[k]);
        b->stop[k] = k && stop < b->stop[k - 1] ? b->stop[k - 1] : stop;
    }
    measure_distances(task, resample, b->squares);
}

/* With delayed entry: the weight at risk at each row, left in the leaves of a binary tree.
 * Weights span too many orders of magnitude to subtract those who enter later, so each is added to
 * the few subtrees that make up its stay, and then handed down. */
static void fill_weight_present(size_t rows, beran *b) {
    memset(b->tree, 0, 2 * rows * sizeof(vec));
    for (size_t i = 0; i < rows; i++) {
        vec weight = b->weight[i] * b->risk_share[i];
        size_t first = rows + (size_t)b->first_at_risk[i], end = rows + i + 1;
        for (; first < end; first = (first + 1) / 2, end /= 2) {
            b->tree[first] += weight * (double)(int)(first & 1);
            b->tree[end - 1] += weight * (double)(int)(end & 1);
        }
    }
    for (size_t node = 2; node < 2 * rows; node++) b->tree[node] += b->tree[node / 2];
}

/* One backward pass gives the rise of the curve between knots, as if it started from 0 at each.
 * A hazard jump r takes H to H + r, and 1 - S to (1 - S)(1 - r) + r. */
PS_INLINE void fill_rises(const ps_conditional_task *task, size_t rows, int delayed, beran *b) {
    double product = !task->hazard;
    if (delayed) fill_weight_present(rows, b);
    vec remaining = splat(DBL_MIN), events = splat(0);
    size_t i = rows;
    for (; i > b->stop[task->knots - 1]; i--) remaining += b->weight[i - 1] * b->risk_share[i - 1];
    for (size_t k = task->knots; k-- > 0;) {
        vec rise = splat(0);
        for (size_t first = k ? b->stop[k - 1] : 0; i > first; i--) {
            remaining += b->weight[i - 1] * b->risk_share[i - 1];
            events += b->weight[i - 1] * b->event_share[i - 1];
            vec at_risk = delayed ? b->tree[rows + i - 1] + DBL_MIN : remaining;
            vec jump = events * b->starts_tie[i - 1] / at_risk;
            rise = rise * (1 - product * jump) + jump;
            events *= 1 - b->starts_tie[i - 1];
        }
        b->rise[k] = rise;
    }
}

static void conditional(const ps_conditional_task *task, const ps_rows *resample, double *out,
                        void *workspace, ps_cancel cancel) {
    ps_arena arena = {workspace, 0};
    beran b = lay_out_beran(task, resample, &arena);
    load_resample(task, resample, &b);
    if (task->estimator != PS_BERAN) refit_shares(task, resample, &b, cancel);

    double product = !task->hazard;
    for (size_t first = 0; first < task->multiples && !*cancel; first += LANES) {
        size_t used = task->multiples - first < LANES ? task->multiples - first : LANES;
        vec scale = splat(1), level = splat(0);
        for (size_t lane = 0; lane < used; lane++)
            LANE(scale, lane) = fmin(pow(task->multiple[first + lane], -2), 1e100);
        fill_weights(task, resample, b.squares, scale, b.weight);
        if (resample->entry)
            fill_rises(task, resample->rows, 1, &b);
        else
            fill_rises(task, resample->rows, 0, &b);
        for (size_t k = 0; k < task->knots; k++) {
            level += b.rise[k] * (1 - product * level);
            for (size_t lane = 0; lane < used; lane++)
                out[(first + lane) * task->knots + k] = LANE(level, lane);
        }
    }
}

#endif
