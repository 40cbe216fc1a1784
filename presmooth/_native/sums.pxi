# Linear-time sums over one sample.

cdef extern from "marginal/path.h" nogil:
    void ps_cheapest_path(size_t, size_t, const double *, double *, int32_t *)

cdef extern from "moments.h" nogil:
    void ps_window_moments(size_t, const double *, const double *, size_t, const double *, double,
                           int, double *)
    ctypedef struct ps_neighbours:
        const double *time
        double bandwidth
        const int32_t *first
        const int32_t *past
    void ps_find_neighbours(size_t, const double *, size_t, const double *, int32_t *)

cdef extern from "marginal/grid_sums.h" nogil:
    ctypedef struct ps_grid:
        size_t nodes, bandwidths
        int power
        const double *time
        const double *events
        const double *censored
        const double *bandwidth
    enum: PS_GRID_MOMENTS
    ctypedef struct ps_validation:
        size_t nodes
        const double *events
        const double *censored
        const double *own
        double empty, mean
    ctypedef struct ps_grid_engine:
        void (*sums)(const ps_grid *, double *, int32_t *, double *) noexcept nogil
        double (*score)(const ps_validation *, const double *, const double *) noexcept nogil
        double (*freedom)(size_t, const double *, const double *, const double *) noexcept nogil

cdef extern from "normal.h" nogil:
    void ps_tabulate_normal()
    void ps_normal_sums(size_t, const double *, const double *, size_t, const double *, double,
                        double *)

cdef extern from "classical/spans.h" nogil:
    void ps_span_sums(size_t, const int32_t *, const int32_t *, const double *, size_t, double *)

cdef extern from "engines/engine.h" nogil:
    void ps_kernel_sums(int, const ps_neighbours *, size_t, const double *, const double *,
                        double *, double *)

cdef extern from "marginal/pairs.h" nogil:
    ctypedef enum ps_pairing:
        PS_NEAR, PS_MIRROR, PS_CORNER
    ctypedef struct ps_pair_weights:
        size_t rows
        const double *time
        const double *left
        const double *right
        const double *diagonal
    void ps_pair_moments(const ps_pair_weights *, ps_pairing, double, int, double *)

cdef extern from "marginal/gap.h" nogil:
    enum: PS_MOST_RUNS
    ctypedef struct ps_risk_table:
        size_t nodes
        const double *time
        const double *events
        const double *rows
        const double *at_risk
        const double *squares
    ctypedef struct ps_run:
        pass
    size_t ps_presmoothing_gap(const ps_risk_table *, int, double, ps_run *)
    ctypedef struct ps_forecast:
        double worst, mean_bias
    ps_forecast ps_presmoothing_forecast(const ps_risk_table *, int, double, double, ps_run *,
                                         double *)


ps_tabulate_normal()


def normal_sums(time, mass, points, double bandwidth):
    cdef size_t rows = len(time), count = len(points)
    result = np.empty(count)
    cdef const double *z = doubles(time)
    cdef const double *m = doubles(mass)
    cdef const double *t = doubles(points)
    cdef double *out = doubles(result)
    with nogil:
        ps_normal_sums(rows, z, m, count, t, bandwidth, out)
    return result


def presmoothing_gap(time, events, rows, at_risk, squares, int power, double bandwidth):
    cdef ps_risk_table table = ps_risk_table(
        len(time), doubles(time), doubles(events), doubles(rows), doubles(at_risk), doubles(squares))
    runs = np.empty((min(table.nodes, <size_t>PS_MOST_RUNS), sizeof(ps_run) // sizeof(double)))
    cdef ps_run *out = <ps_run *>doubles(runs)
    cdef size_t count
    with nogil:
        count = ps_presmoothing_gap(&table, power, bandwidth, out)
    return runs[:count, :6].T


def presmoothing_forecast(time, events, rows, at_risk, squares, int power, double bandwidth,
                          double limit):
    cdef ps_risk_table table = ps_risk_table(
        len(time), doubles(time), doubles(events), doubles(rows), doubles(at_risk), doubles(squares))
    cdef size_t most = min(table.nodes, <size_t>PS_MOST_RUNS)
    runs, weights = np.empty((most, sizeof(ps_run) // sizeof(double))), np.empty(most)
    cdef ps_run *run_space = <ps_run *>doubles(runs)
    cdef double *weight_space = doubles(weights)
    cdef ps_forecast forecast
    with nogil:
        forecast = ps_presmoothing_forecast(
            &table, power, bandwidth, limit, run_space, weight_space)
    return forecast.worst, forecast.mean_bias


def kernel_sums(time, events, censored, double bandwidth, int power):
    cdef size_t nodes = len(time)
    result, edges = np.empty((2, nodes)), np.empty((2, nodes), np.int32)
    cdef int32_t *first = integers(edges)
    cdef const double *z = doubles(time)
    cdef const double *e = doubles(events)
    cdef const double *c = doubles(censored)
    cdef double *out = doubles(result)
    cdef ps_neighbours windows = ps_neighbours(z, bandwidth, first, first + nodes)
    with nogil:
        ps_find_neighbours(nodes, z, 1, &bandwidth, first)
        ps_kernel_sums(power, &windows, nodes, e, c, out, out + nodes)
    return result


def grid_sums(time, events, censored, bandwidths, int power):
    cdef ps_grid grid = ps_grid(len(time), len(bandwidths), power, doubles(time), doubles(events),
                                doubles(censored), doubles(bandwidths))
    result = np.empty((2, grid.bandwidths, grid.nodes))
    edges, table = np.empty(result.shape, np.int32), np.empty(PS_GRID_MOMENTS * (grid.nodes + 1))
    cdef double *out = doubles(result)
    cdef int32_t *ends = integers(edges)
    cdef double *moments = doubles(table)
    with nogil:
        current.grid.sums(&grid, out, ends, moments)
    return result


def validation_scores(events, censored, own, double empty, double mean, event_sums, censored_sums):
    cdef ps_validation sample = ps_validation(
        len(events), doubles(events), doubles(censored), doubles(own), empty, mean)
    cdef size_t k, count = len(event_sums)
    result = np.empty(count)
    cdef const double *e = doubles(event_sums)
    cdef const double *c = doubles(censored_sums)
    cdef double *out = doubles(result)
    with nogil:
        for k in range(count):
            out[k] = current.grid.score(&sample, e + k * sample.nodes, c + k * sample.nodes)
    return result


def validation_freedom(weights, event_sums, censored_sums):
    cdef size_t k, count = len(event_sums), nodes = len(weights)
    result = np.empty(count)
    cdef const double *w = doubles(weights)
    cdef const double *e = doubles(event_sums)
    cdef const double *c = doubles(censored_sums)
    cdef double *out = doubles(result)
    with nogil:
        for k in range(count):
            out[k] = current.grid.freedom(nodes, w, e + k * nodes, c + k * nodes)
    return result


def find_neighbours(time, double bandwidth, edges):
    cdef size_t nodes = len(time)
    cdef const double *z = doubles(time)
    cdef int32_t *first = integers(edges)
    with nogil:
        ps_find_neighbours(nodes, z, 1, &bandwidth, first)


def window_moments(time, weight, points, bandwidths, int terms):
    widths = np.array(bandwidths, np.float64, ndmin=1)
    cdef size_t first = 0, end, rows = len(time), count = len(points)
    cdef bint varies = len(widths) > 1
    result = np.empty((count, terms))
    cdef const double *z = doubles(time)
    cdef const double *w = doubles(weight)
    cdef const double *t = doubles(points)
    cdef const double *width = doubles(widths)
    cdef double *out = doubles(result)
    with nogil:
        while first < count:
            end = first + 1 if varies else count
            while end < count and width[end] == width[first]:
                end += 1
            ps_window_moments(
                rows, z, w, end - first, t + first, width[first], terms, out + first * terms)
            first = end
    return result


def cheapest_path(losses, levels):
    costs = np.array(losses, np.float64, order="C")
    cdef size_t times = len(costs), states = len(levels)
    result = np.empty(times, np.int32)
    cdef const double *level = doubles(levels)
    cdef double *cost = doubles(costs)
    cdef int32_t *path = integers(result)
    with nogil:
        ps_cheapest_path(times, states, level, cost, path)
    return result


def pair_moments(time, left, right, diagonal, pairing, widths, int terms):
    cdef size_t k, count = len(widths)
    result = np.empty((count, terms, terms))
    cdef ps_pair_weights pairs = ps_pair_weights(
        len(time), doubles(time), doubles(left), doubles(right), doubles(diagonal))
    cdef ps_pairing kind = {"near": PS_NEAR, "mirror": PS_MIRROR, "corner": PS_CORNER}[pairing]
    cdef const double *width = doubles(widths)
    cdef double *out = doubles(result)
    with nogil:
        for k in range(count):
            ps_pair_moments(&pairs, kind, width[k], terms, out + k * terms * terms)
    return result


def span_sums(first, past, values, size_t places):
    tree = np.zeros(2 * places)
    cdef size_t count = len(values)
    cdef const int32_t *low = integers(first)
    cdef const int32_t *high = integers(past)
    cdef const double *value = doubles(values)
    cdef double *out = doubles(tree)
    with nogil:
        ps_span_sums(count, low, high, value, places, out)
    return tree[places:].copy()
