#include "running.h"

#include "../linear.h"
#include "../moments.h"

enum { MOST_STEPS = 1500, MOST_SHIFTS = 5, PANELS = 64 };

typedef struct {
    size_t count;
    double *edge, *spare;
} panels;

static size_t most_edges(const ps_running *task) {
    size_t steps = task->nodes < MOST_STEPS ? task->nodes : MOST_STEPS;
    return MOST_SHIFTS * steps + PANELS + task->points + 1;
}

size_t ps_running_scratch(const ps_running *task) {
    /* Edges twice, and at two nodes a panel: themselves, a value, a regression, the moments. */
    return most_edges(task) * (2 + 2 * (2 + 6 + 2 * PS_MAX_TERMS));
}

/* Merges in sorted values, shifted and held between start and end. Repeats are left out. */
static void add_edges(panels *p, size_t count, const double *values, size_t stride, double shift,
                      double start, double end) {
    size_t kept = 0;
    for (size_t i = 0, j = 0; i < p->count || j < count;) {
        double value = j < count ? ps_clamp(values[j] + shift, start, end) : INFINITY;
        int is_old = i < p->count && p->edge[i] <= value;
        value = is_old ? p->edge[i++] : value;
        j += is_old ? 0 : stride;
        if (!kept || value > p->spare[kept - 1]) p->spare[kept++] = value;
    }
    *p = (panels){kept, p->spare, p->edge};
}

/* `spread` holds PANELS values. Leaves the two nodes of each panel in `node`. */
static panels make_panels(const ps_running *task, const double *spread, size_t shifts,
                          const double *shift, double *scratch, double *node) {
    double start = spread[0], end = fmax(task->point[task->points - 1], start);
    panels p = {0, scratch, scratch + most_edges(task)};
    add_edges(&p, PANELS, spread, 1, 0, start, end);
    add_edges(&p, task->points, task->point, 1, 0, start, end);
    for (size_t k = 0; k < shifts; k++)
        add_edges(&p, task->nodes, task->time, (task->nodes - 1) / MOST_STEPS + 1, shift[k], start,
                  end);
    for (size_t k = 0; k + 1 < p.count; k++) {
        double half = (p.edge[k + 1] - p.edge[k]) / 2, offset = half / sqrt(3);
        node[2 * k] = p.edge[k] + (half - offset);
        node[2 * k + 1] = p.edge[k] + (half + offset);
    }
    return p;
}

static void accumulate(const ps_running *task, const panels *p, const double *node,
                       const double *value, double *out) {
    double total = 0;
    for (size_t t = 0, k = 0, passed = 0; t < task->points; out[t++] = total)
        for (; k + 1 < p->count && p->edge[k] < task->point[t]; k++)
            for (size_t i = 2 * k; i < 2 * k + 2; i++) {
                while (passed < task->nodes && task->time[passed] <= node[i]) passed++;
                total += value[i] / task->remaining[passed] * (p->edge[k + 1] - p->edge[k]) / 2;
            }
}

void ps_pilot_integrals(const ps_running *task, const ps_pilot_model *model, double start,
                        double *out, double *scratch) {
    size_t size = most_edges(task);
    double spread[PANELS] = {start}, shift = 0, *node = scratch + 2 * size,
           *value = node + 2 * size;
    double ratio = pow(fmax(task->point[task->points - 1] / start, 1), 1. / PANELS);
    for (size_t k = 1; k < PANELS; k++) spread[k] = spread[k - 1] * ratio;
    panels p = make_panels(task, spread, 1, &shift, scratch, node);
    size_t count = 2 * (p.count - 1);
    ps_pilot_terms(model, count, node, value);
    accumulate(task, &p, node, value, out);
    accumulate(task, &p, node, value + count, out + task->points);
}

static void regress(const ps_running *task, size_t count, const double *t, double bandwidth,
                    size_t terms, const double *kernels, double empty, double *moments,
                    double *out) {
    double *censored = moments + count * terms;
    ps_window_moments(task->nodes, task->time, task->events, count, t, bandwidth, (int)terms,
                      moments);
    ps_window_moments(task->nodes, task->time, task->censored, count, t, bandwidth, (int)terms,
                      censored);
    ps_regression_terms(count, terms, moments, censored, kernels, empty, out);
}

/* `out` gets two rows: the density of all the times, and its derivative. */
static void smooth_rows(const ps_running *task, size_t count, const double *t, double bandwidth,
                        size_t terms, const double *kernels, double *moments, double *out) {
    ps_window_moments(task->nodes, task->time, task->rows, count, t, bandwidth, (int)terms,
                      moments);
    for (size_t i = 0; i < count; i++) {
        out[i] = ps_dot(terms, kernels, moments + i * terms);
        out[count + i] = ps_dot(terms, kernels + terms, moments + i * terms);
    }
}

void ps_alpha(const ps_running *task, const double bandwidths[2], size_t terms,
              const double *kernels, double empty, double *out, double *scratch) {
    size_t size = most_edges(task);
    double b = bandwidths[0], other = bandwidths[1], shift[MOST_SHIFTS] = {0, b, -b, other, -other};
    double spread[PANELS], *node = scratch + 2 * size, *value = node + 2 * size;
    double start = fmax(task->time[0] - fmin(b, other), 0), end = task->point[task->points - 1];
    for (size_t k = 0; k < PANELS; k++) spread[k] = start + (end - start) * (double)k / PANELS;
    panels p = make_panels(task, spread, b == other ? 3 : 5, shift, scratch, node);
    size_t count = 2 * (p.count - 1);
    double *regression = value + 2 * size, *moments = regression + 6 * count;
    regress(task, count, node, b, terms, kernels, empty, moments, regression);
    double *g = regression, *g1 = g + count, *p1 = g + 4 * count, *p2 = g + 5 * count;
    if (b != other) smooth_rows(task, count, node, other, terms, kernels + 3 * terms, moments, g);
    for (size_t i = 0; i < count; i++) value[i] = g1[i] * p1[i] + g[i] * p2[i] / 2;
    accumulate(task, &p, node, value, out);
}
