#include "overlaps.h"

/* With delayed entry, two cells can lie in the same runs, and H is singular. This share of its
 * diagonal bound is added, so that the solution is merely long in that direction. */
static const double RIDGE = 1e-12;
/* Tens of iterations are usual. The limit ends a solve that rounding keeps from converging. */
enum { MOST_ITERATIONS = 500 };

ps_overlaps ps_overlaps_take(ps_arena *arena, size_t runs, size_t cells) {
    ps_overlaps h = {0};
    h.runs.first = h.first = ps_take(arena, runs, sizeof(int32_t));
    h.runs.past = h.past = ps_take(arena, runs, sizeof(int32_t));
    h.runs.weight = h.weight = ps_take(arena, runs, sizeof(double));
    h.rank = ps_take(arena, cells + 1, sizeof(int32_t));
    h.slot = ps_take(arena, cells + 1, sizeof(int32_t));
    double **vectors[] = {&h.own,   &h.bound,    &h.link,  &h.ground,    &h.sums,
                          &h.flows, &h.residual, &h.guess, &h.direction, &h.product};
    for (size_t k = 0; k < sizeof vectors / sizeof *vectors; k++)
        *vectors[k] = ps_take(arena, cells + 1, sizeof(double));
    return h;
}

/* Keeps the marked cells of `own`, and adds the runs on those cells. */
static void restrict_runs(ps_overlaps *h, ps_runs runs, const uint8_t *keep) {
    size_t cells = 0, count = 0;
    for (size_t j = 0; j < runs.cells; j++) {
        h->rank[j] = (int32_t)cells;
        if (keep[j]) h->own[cells++] = h->own[j];
    }
    h->rank[runs.cells] = (int32_t)cells;
    /* slot[past] is the latest run to end there, which is the only one that a new run can equal. */
    for (size_t j = 0; j <= cells; j++) h->slot[j] = -1;
    for (size_t i = 0; i < runs.count; i++) {
        int32_t first = h->rank[runs.first[i]], past = h->rank[runs.past[i]], slot = h->slot[past];
        if (past - first < 2) {
            if (past > first) h->own[first] += runs.weight[i];
        } else if (slot >= 0 && h->first[slot] == first) {
            h->weight[slot] += runs.weight[i];
        } else {
            h->first[count] = first;
            h->past[count] = past;
            h->weight[count] = runs.weight[i];
            h->slot[past] = (int32_t)count++;
        }
    }
    h->runs.count = count;
    h->runs.cells = cells;
}

void ps_overlaps_set(ps_overlaps *h, const ps_runs *runs, const uint8_t *keep) {
    memset(h->own, 0, runs->cells * sizeof(double));
    restrict_runs(h, *runs, keep);
}

void ps_overlaps_part(ps_overlaps *h, const ps_overlaps *whole, const uint8_t *keep) {
    memcpy(h->own, whole->own, whole->runs.cells * sizeof(double));
    restrict_runs(h, whole->runs, keep);
}

void ps_overlaps_multiply(const ps_overlaps *h, const double *x, double *out) {
    size_t cells = h->runs.cells;
    h->sums[0] = 0;
    for (size_t j = 0; j < cells; j++) h->sums[j + 1] = h->sums[j] + x[j];
    memset(h->flows, 0, (cells + 1) * sizeof(double));
    for (size_t i = 0; i < h->runs.count; i++) {
        double flow = h->weight[i] * (h->sums[h->past[i]] - h->sums[h->first[i]]);
        h->flows[h->past[i]] += flow;
        h->flows[h->first[i]] -= flow;
    }
    double running = 0;
    for (size_t j = cells; j-- > 0;) out[j] = (running += h->flows[j + 1]) + h->own[j] * x[j];
}

/* `bound` is the diagonal of sum c_i |a_i| diag(a_i), which is at least H.
 *
 * In the cumulative hazard, H is the matrix of a network with a node after each cell, in which
 * runs are conductances. The tridiagonal form keeps those between neighbours, as `link`, and earths
 * both ends of each longer one. ground[j] is then the conductance to earth of the node after cell
 * j, through all that comes before it. Found so, it needs no subtraction. */
static void factor(const ps_overlaps *h) {
    size_t cells = h->runs.cells;
    memset(h->flows, 0, (cells + 1) * sizeof(double));
    memset(h->ground, 0, cells * sizeof(double));
    for (size_t i = 0; i < h->runs.count; i++) {
        int32_t first = h->first[i], past = h->past[i];
        h->flows[past] += h->weight[i] * (past - first);
        h->flows[first] -= h->weight[i] * (past - first);
        h->ground[past - 1] += h->weight[i];
        if (first) h->ground[first - 1] += h->weight[i];
    }
    double running = 0, noise = DBL_MIN / RIDGE;
    for (size_t j = cells; j-- > 0;) {
        running += h->flows[j + 1];
        noise = fmax(noise, DBL_EPSILON * running);
        h->bound[j] = h->own[j] + fmax(running, noise);
    }
    for (size_t j = 0; j < cells; j++) {
        double link = h->link[j] = h->own[j] + RIDGE * h->bound[j];
        h->ground[j] += j ? h->ground[j - 1] * (link / (link + h->ground[j - 1])) : link;
    }
}

static void precondition(const ps_overlaps *h, const double *r, double *z) {
    size_t cells = h->runs.cells;
    double *current = h->sums;
    for (size_t j = 0; j < cells; j++) {
        current[j] = r[j] - (j + 1 < cells ? r[j + 1] : 0);
        if (j) current[j] += current[j - 1] * (h->link[j] / (h->link[j] + h->ground[j - 1]));
    }
    double potential = current[cells - 1] / h->ground[cells - 1];
    for (size_t j = cells - 1; j > 0; j--) {
        double inverse = 1 / (h->link[j] + h->ground[j - 1]);
        z[j] = (h->ground[j - 1] * potential - current[j - 1]) * inverse + r[j] / h->bound[j];
        potential = (current[j - 1] + h->link[j] * potential) * inverse;
    }
    z[0] = potential + r[0] / h->bound[0];
}

static double dot(size_t count, const double *a, const double *b) {
    double sum = 0;
    for (size_t j = 0; j < count; j++) sum += a[j] * b[j];
    return sum;
}

void ps_overlaps_solve(const ps_overlaps *h, const double *b, double tolerance, double *x,
                       ps_cancel cancel) {
    size_t cells = h->runs.cells;
    if (!cells) return;
    double *r = h->residual, *z = h->guess, *p = h->direction, *q = h->product;
    factor(h);
    memset(x, 0, cells * sizeof(double));
    memcpy(r, b, cells * sizeof(double));
    precondition(h, r, p);
    double size = dot(cells, r, p), enough = size * tolerance * tolerance;
    for (int iteration = 0; iteration < MOST_ITERATIONS && size > enough && !*cancel; iteration++) {
        ps_overlaps_multiply(h, p, q);
        for (size_t j = 0; j < cells; j++) q[j] += RIDGE * h->bound[j] * p[j];
        double length = size / dot(cells, p, q);
        if (!(length > 0 && length < INFINITY)) return;
        for (size_t j = 0; j < cells; j++) {
            x[j] += length * p[j];
            r[j] -= length * q[j];
        }
        precondition(h, r, z);
        double next = dot(cells, r, z);
        for (size_t j = 0; j < cells; j++) p[j] = z[j] + next / size * p[j];
        size = next;
    }
}

size_t ps_overlaps_solve_all(const ps_runs *runs, size_t count, const double *b, double *x,
                             void *workspace, ps_cancel cancel) {
    ps_arena arena = {workspace, 0};
    ps_overlaps h = ps_overlaps_take(&arena, runs->count, runs->cells);
    uint8_t *all = ps_take(&arena, runs->cells, 1);
    if (workspace) {
        memset(all, 1, runs->cells);
        ps_overlaps_set(&h, runs, all);
        for (size_t k = 0; k < count && !*cancel; k++)
            ps_overlaps_solve(&h, b + k * runs->cells, 1e-10, x + k * runs->cells, cancel);
    }
    return ps_arena_bytes(&arena);
}
