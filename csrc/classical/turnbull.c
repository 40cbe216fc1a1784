#include "turnbull.h"

/* Each Newton system is solved until its residual has shrunk by this factor. */
static const double ACCURACY = 1e-3;
/* A step must gain this share of what its slope promises (Armijo's rule). */
static const double SUFFICIENT = 1e-4;
/* Exchanges can cycle, so after a few, cells are only dropped. */
enum { MOST_EXCHANGES = 6, MOST_HALVINGS = 60 };

typedef struct {
    const ps_runs *events;
    const double *survivors;
    ps_cancel cancel;
    double *rises;
    /* For each row: 1 / (exp(x) - 1), the curvature of its term, and a sum over its cells. */
    double *odds, *curvature, *total;
    /* For each cell. `pull` is the gradient of the first sum, and `held` the weight of its rows. */
    double *pull, *held, *step, *high, *low;
    /* The information on the cells that are chosen for a Newton step, and on those of them that
     * are not fixed at 0. What follows is for each chosen cell. */
    ps_overlaps chosen, moving;
    int32_t *cell;
    uint8_t *keep;
    double *gradient, *move, *bent, *solution;
} search;

static search lay_out(ps_arena *arena, const ps_runs *events) {
    search s = {.events = events};
    double **by_row[] = {&s.odds, &s.curvature, &s.total};
    for (size_t k = 0; k < sizeof by_row / sizeof *by_row; k++)
        *by_row[k] = ps_take(arena, events->count, sizeof(double));
    double **by_cell[] = {&s.pull, &s.held,     &s.step,     &s.move, &s.high,
                          &s.low,  &s.gradient, &s.solution, &s.bent};
    for (size_t k = 0; k < sizeof by_cell / sizeof *by_cell; k++)
        *by_cell[k] = ps_take(arena, events->cells + 1, sizeof(double));
    s.chosen = ps_overlaps_take(arena, events->count, events->cells);
    s.moving = ps_overlaps_take(arena, events->count, events->cells);
    s.cell = ps_take(arena, events->cells, sizeof(int32_t));
    s.keep = ps_take(arena, events->cells, 1);
    return s;
}

size_t ps_turnbull_bytes(const ps_runs *events) {
    ps_arena arena = {NULL, 0};
    lay_out(&arena, events);
    return ps_arena_bytes(&arena);
}

/* Adds to a number that is held as high + low, keeping the rounding error (Knuth's two-sum). */
static inline void add_exactly(double *high, double *low, double value) {
    double sum = *high + value, part = sum - *high;
    *low += (*high - (sum - part)) + (value - part);
    *high = sum;
}

/* total[i] = the sum of the values over row i's cells. A small one survives large neighbours. */
static void sum_by_row(const search *s, const double *values) {
    const ps_runs *e = s->events;
    double high = s->high[0] = 0, low = s->low[0] = 0;
    for (size_t j = 0; j < e->cells; j++) {
        add_exactly(&high, &low, values[j]);
        s->high[j + 1] = high;
        s->low[j + 1] = low;
    }
    for (size_t i = 0; i < e->count; i++) {
        int32_t a = e->first[i], b = e->past[i];
        s->total[i] = b - a == 1 ? values[a] : (s->high[b] - s->high[a]) + (s->low[b] - s->low[a]);
    }
}

/* out[j] = the sum of weight * factor over the rows that hold cell j. Null factors are all 1. */
static void sum_by_cell(const search *s, const double *factors, double *out) {
    const ps_runs *e = s->events;
    memset(s->high, 0, (e->cells + 1) * sizeof(double));
    memset(s->low, 0, (e->cells + 1) * sizeof(double));
    for (size_t i = 0; i < e->count; i++) {
        double value = factors ? e->weight[i] * factors[i] : e->weight[i];
        add_exactly(s->high + e->past[i], s->low + e->past[i], value);
        add_exactly(s->high + e->first[i], s->low + e->first[i], -value);
    }
    double high = 0, low = 0;
    for (size_t j = e->cells; j-- > 0;) {
        low += s->low[j + 1];
        add_exactly(&high, &low, s->high[j + 1]);
        out[j] = high + low > 0 ? high + low : 0;
    }
}

/* The odds and the pull at the present rises. */
static void evaluate(const search *s) {
    sum_by_row(s, s->rises);
    for (size_t i = 0; i < s->events->count; i++)
        s->odds[i] = 1 / expm1(s->total[i] > DBL_MIN ? s->total[i] : DBL_MIN);
    sum_by_cell(s, s->odds, s->pull);
}

/* Rises in the fewest cells that give every row one: going back in time, each row that has none
 * yet takes its first cell. */
static void start(const search *s) {
    const ps_runs *e = s->events;
    memset(s->rises, 0, e->cells * sizeof(double));
    int32_t chosen = (int32_t)e->cells;
    for (size_t i = e->count; i-- > 0;) {
        if (e->past[i] <= chosen) chosen = e->first[i];
        s->rises[chosen] += e->weight[i];
    }
    for (size_t j = 0; j < e->cells; j++) s->rises[j] /= s->rises[j] + s->survivors[j];
}

/* EM for counts that are Poisson in each cell, of which a row shows only that its own are not all
 * 0. It is exact at once for a small rise that one row needs, where Newton's step is poorest. */
static void em_step(const search *s) {
    for (size_t j = 0; j < s->events->cells; j++)
        s->rises[j] *= (s->pull[j] + s->held[j]) / (s->survivors[j] + s->held[j]);
}

/* Marks the cells with a rise, and between each two of them the one that most wants one. Returns
 * the largest fault in the conditions for a maximum. */
static double choose_cells(const search *s, double tolerance) {
    double worst = 0, best = tolerance;
    uint8_t none, *candidate = &none;
    for (size_t j = 0; j < s->events->cells; j++) {
        double excess = s->pull[j] / s->survivors[j] - 1;
        s->keep[j] = s->rises[j] > 0;
        if (s->keep[j]) {
            excess = fabs(excess);
            best = tolerance;
            candidate = &none;
        } else if (excess > best) {
            best = excess;
            *candidate = 0;
            *(candidate = s->keep + j) = 1;
        }
        if (!(excess <= worst)) worst = excess;
    }
    return worst;
}

/* `move` becomes the quadratic model's best, given that the cells not in `keep` go to 0. */
static void solve_free(search *s) {
    size_t count = s->chosen.runs.cells;
    for (size_t k = 0; k < count; k++) s->move[k] = s->keep[k] ? 0 : -s->rises[s->cell[k]];
    ps_overlaps_multiply(&s->chosen, s->move, s->bent);
    for (size_t k = 0, place = 0; k < count; k++)
        if (s->keep[k]) s->bent[place++] = s->gradient[k] - s->bent[k];
    ps_overlaps_part(&s->moving, &s->chosen, s->keep);
    ps_overlaps_solve(&s->moving, s->bent, ACCURACY, s->solution, s->cancel);
    for (size_t k = 0, place = 0; k < count; k++)
        if (s->keep[k]) s->move[k] = s->solution[place++];
}

typedef enum { DROP_NEW, DROP, EXCHANGE } pivot_rule;

/* Fixes at 0 the cells that `move` makes negative, or only those of them that have no rise yet. An
 * exchange also frees the fixed cells that would gain by a rise. Returns whether any changed. */
static int pivot(search *s, pivot_rule rule) {
    int changes = 0;
    if (rule == EXCHANGE) ps_overlaps_multiply(&s->chosen, s->move, s->bent);
    for (size_t k = 0; k < s->chosen.runs.cells; k++) {
        double rise = s->rises[s->cell[k]];
        int is_free = s->keep[k] ? rise + s->move[k] >= 0 || (rule == DROP_NEW && rise > 0)
                                 : rule == EXCHANGE && s->gradient[k] > s->bent[k];
        changes |= is_free != s->keep[k];
        s->keep[k] = (uint8_t)is_free;
    }
    if (changes) solve_free(s);
    return changes && !*s->cancel;
}

/* What `move` gains by the quadratic model. */
static double promise(const search *s) {
    double gain = 0;
    ps_overlaps_multiply(&s->chosen, s->move, s->bent);
    for (size_t k = 0; k < s->chosen.runs.cells; k++)
        gain += (s->gradient[k] - s->bent[k] / 2) * s->move[k];
    return gain;
}

/* Sets `step`, which keeps the rises at or above 0, from the quadratic model on the chosen cells.
 *
 * A step that stops where the first rise reaches 0 is sure to gain, but drops one cell at a time.
 * Exchanging many cells at once nearly always finds the model's maximum, and is taken if better. */
static void newton_step(search *s) {
    const ps_runs *e = s->events;
    for (size_t i = 0; i < e->count; i++)
        s->curvature[i] = e->weight[i] * s->odds[i] * (1 + s->odds[i]);
    ps_runs curved = {e->count, e->cells, e->first, e->past, s->curvature};
    ps_overlaps_set(&s->chosen, &curved, s->keep);
    size_t count = 0;
    for (size_t j = 0; j < e->cells; j++) {
        s->step[j] = 0;
        if (!s->keep[j]) continue;
        s->cell[count] = (int32_t)j;
        s->gradient[count++] = s->pull[j] - s->survivors[j];
    }
    memset(s->keep, 1, count);
    solve_free(s);
    while (pivot(s, DROP_NEW)) continue;

    double reach = 1;
    for (size_t k = 0; k < count; k++)
        if (s->move[k] < 0) reach = fmin(reach, s->rises[s->cell[k]] / -s->move[k]);
    for (size_t k = 0; k < count; k++) {
        double rise = s->rises[s->cell[k]], move = s->move[k];
        s->step[s->cell[k]] = move < 0 && rise / -move <= reach ? -rise : reach * move;
    }
    if (reach == 1) return;
    double sure = reach * (2 - reach) * promise(s);

    for (int round = 0; pivot(s, round < MOST_EXCHANGES ? EXCHANGE : DROP); round++) continue;
    if (promise(s) > sure)
        for (size_t k = 0; k < count; k++) s->step[s->cell[k]] = s->move[k];
}

/* Moves along the step, halved until it gains enough. The gain is found from the changes alone, so
 * that it stays accurate when it is far smaller than the likelihood's rounding error. */
static void advance(const search *s) {
    const double *step = s->step;
    const ps_runs *e = s->events;
    double slope = 0, cost = 0, length = 1;
    for (size_t j = 0; j < e->cells; j++) {
        slope += (s->pull[j] - s->survivors[j]) * step[j];
        cost += s->survivors[j] * step[j];
    }
    sum_by_row(s, step);
    for (int halving = 0; halving < MOST_HALVINGS && slope > 0 && !*s->cancel; halving++) {
        double gain = -length * cost;
        for (size_t i = 0; i < e->count; i++) {
            /* The relative change in the row's chance. Rounding can hide that it is all lost. */
            double change = -s->odds[i] * expm1(-length * s->total[i]);
            gain += change > -1 + 1e-9 ? e->weight[i] * log1p(change) : -INFINITY;
        }
        if (gain >= SUFFICIENT * length * slope) {
            for (size_t j = 0; j < e->cells; j++)
                s->rises[j] = ps_clamp(s->rises[j] + length * step[j], 0, DBL_MAX);
            return;
        }
        length /= 2;
    }
}

double ps_turnbull(const ps_runs *events, const double *survivors, double tolerance,
                   int most_iterations, double *rises, void *workspace, ps_cancel cancel) {
    ps_arena arena = {workspace, 0};
    search s = lay_out(&arena, events);
    s.survivors = survivors;
    s.cancel = cancel;
    s.rises = rises;
    sum_by_cell(&s, NULL, s.held);
    start(&s);
    for (int iteration = 0;; iteration++) {
        evaluate(&s);
        em_step(&s);
        evaluate(&s);
        double fault = choose_cells(&s, tolerance);
        if (fault <= tolerance || iteration == most_iterations || *cancel) return fault;
        newton_step(&s);
        advance(&s);
    }
}
