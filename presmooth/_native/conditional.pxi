# The structures of csrc/conditional/conditional.h, filled from their namesakes in tasks.py.

cdef extern from "conditional/conditional.h" nogil:
    ctypedef struct ps_rows:
        size_t rows, dimensions
        double *time
        double *status
        double *covariates
        double *entry
        double *weight
    ctypedef struct ps_lattice:
        size_t knots, bins
        const float *survival
        const double *bin_time
        const int32_t *bin
        const double *position
        const double *step
        const double *reach
        const int32_t *stride
    ctypedef struct ps_conditional_population:
        ps_rows sample
        ps_kernel kernel
        const double *pilot
        const double *bounds
        double time_pilot
        double origin
        ps_lattice lattice
    size_t ps_draw_rows_workspace(const ps_conditional_population *)
    void ps_draw_rows(const ps_conditional_population *, uint64_t, uint64_t, double,
                      const ps_rows *, void *)

    ctypedef enum ps_estimator:
        PS_BERAN, PS_SEMIPARAMETRIC, PS_GEBAUER
    ctypedef struct ps_conditional_task:
        ps_estimator estimator
        ps_kernel kernel
        int reciprocal, hazard, reverse
        size_t multiples, knots
        const double *point
        const double *bandwidth
        const double *bounds
        const double *multiple
        const double *knot
        const double *centre
        const double *whitening
        const double *start

cdef extern from "conditional/bulk.h" nogil:
    ctypedef struct ps_bulk_task:
        size_t rows, dimensions
        const double *covariates
        const double *weight
        const double *status
        const double *stays
        const double *log_odds
        const int32_t *node
        ps_kernel kernel
        size_t bins
        const int32_t *bin
        const double *share
        size_t points
        const double *point
        const double *point_log_odds

ESTIMATORS = {"beran": PS_BERAN, "semiparametric": PS_SEMIPARAMETRIC, "gebauer": PS_GEBAUER}


cdef ps_rows rows_of(r) except *:
    """The first of the samples stacked in r."""
    return ps_rows(r.time.shape[1], r.covariates.shape[2], doubles(r.time), doubles(r.status),
                   doubles(r.covariates), doubles(r.entry), doubles(r.weight))


cdef void next_sample(ps_rows *r) noexcept nogil:
    r.time += r.rows
    r.status += r.rows
    r.covariates += r.rows * r.dimensions
    if r.entry != NULL:
        r.entry += r.rows
    if r.weight != NULL:
        r.weight += r.rows


cdef ps_conditional_task conditional_task_of(t) except *:
    cdef ps_conditional_task task
    task.estimator, task.kernel = ESTIMATORS[t.estimator], kernel_of(t.kernel)
    task.reciprocal, task.hazard, task.reverse = t.reciprocal, t.hazard, t.reverse
    task.point, task.bandwidth = doubles(t.point), doubles(t.bandwidth)
    task.bounds, task.start = doubles(t.bounds), doubles(t.start)
    task.multiples, task.multiple = len(t.multiples), doubles(t.multiples)
    task.knots, task.knot = len(t.knots), doubles(t.knots)
    task.centre, task.whitening = doubles(t.centre), doubles(t.whitening)
    return task


def draw_rows(population, uint64_t seed, uint64_t first, double horizon, resamples):
    cdef ps_conditional_population source
    source.sample, source.kernel = rows_of(population.sample), kernel_of(population.kernel)
    source.pilot, source.bounds = doubles(population.pilot), doubles(population.bounds)
    source.time_pilot, source.origin = population.time_pilot, population.origin
    if source.time_pilot > 0:
        table = population.lattice
        source.lattice = ps_lattice(
            len(table.survival), len(table.bin_time),
            <float *>address(table.survival, 4, b"f"), doubles(table.bin_time),
            integers(table.bin), doubles(table.position), doubles(table.step), doubles(table.reach),
            integers(table.stride))
    workspace = np.empty(ps_draw_rows_workspace(&source), np.uint8)
    cdef void *work = raw_bytes(workspace)
    cdef ps_rows out = rows_of(resamples)
    cdef size_t k, count = len(resamples.time)
    with nogil:
        for k in range(count):
            ps_draw_rows(&source, seed, first + k, horizon, &out, work)
            next_sample(&out)
