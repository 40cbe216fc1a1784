# The structures of csrc/marginal/marginal.h, filled from their namesakes in tasks.py.

cdef extern from "marginal/marginal.h" nogil:
    ctypedef struct ps_population:
        size_t rows, nodes
        const int32_t *node
        const int32_t *entry_node
        const double *probability
        const double *weight
    void ps_draw_counts(const ps_population *, uint64_t, uint64_t, double *)

    ctypedef struct ps_windows:
        size_t blocks
        int terms
        const double *anchor
        const double *scale
        const int32_t *nodes
        const int32_t *end_window
        const int32_t *window
        const double *coefficients
    ctypedef enum ps_curve:
        PS_DISTRIBUTION, PS_HAZARD, PS_R_DISTRIBUTION, PS_R_DENSITY, PS_R_HAZARD
    ctypedef struct ps_marginal_task:
        size_t rows, nodes, active, bandwidths, terms, values, stops, points
        int delayed_entry, reverse, power
        ps_curve curve
        ps_windows windows
        const int32_t *stop
        const int32_t *neighbours
        const double *time
        const double *rank_hazard
        const double *bandwidth
        const double *design
        const double *start
        const double *reference
        const double *weight

CURVES = {"distribution": PS_DISTRIBUTION, "hazard": PS_HAZARD,
          "r-distribution": PS_R_DISTRIBUTION, "r-density": PS_R_DENSITY, "r-hazard": PS_R_HAZARD}


cdef ps_population population_of(p) except *:
    return ps_population(
        len(p.node), len(p.time), integers(p.node), integers(p.entry_node), doubles(p.probability),
        doubles(p.weight))


cdef ps_windows windows_of(w) except *:
    return ps_windows(
        len(w.anchor), w.coefficients.shape[1], doubles(w.anchor), doubles(w.scale),
        integers(w.nodes), integers(w.end_window), integers(w.window), doubles(w.coefficients))


cdef ps_marginal_task marginal_task_of(t) except *:
    cdef ps_marginal_task task
    task.rows, task.nodes = len(t.population.node), len(t.population.time)
    task.time = doubles(t.population.time)
    task.delayed_entry = t.population.entry_node is not None
    task.reverse = t.reverse
    task.curve, task.rank_hazard = CURVES[t.curve], doubles(t.rank_hazard)
    task.power, task.bandwidths, task.bandwidth = t.power, len(t.bandwidths), doubles(t.bandwidths)
    task.neighbours = integers(t.neighbours)
    task.terms = 0 if t.start is None else len(t.start)
    task.design, task.start = doubles(t.design), doubles(t.start)
    task.active, task.values = t.readout.active, t.readout.values
    task.stops, task.stop = len(t.readout.stop), integers(t.readout.stop)
    task.windows = windows_of(t.readout.windows)
    task.points = 0 if t.reference is None else len(t.reference)
    task.reference, task.weight = doubles(t.reference), doubles(t.weight)
    return task


def draw_counts(population, uint64_t seed, uint64_t first, size_t count):
    cdef ps_population source = population_of(population)
    cdef size_t k, kinds = 2 if source.entry_node == NULL else 3
    result = np.zeros((count, kinds, source.nodes))
    cdef double *out = doubles(result)
    with nogil:
        for k in range(count):
            ps_draw_counts(&source, seed, first + k, out + k * kinds * source.nodes)
    return result
