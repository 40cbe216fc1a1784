# The hazard model's passes over a run of points.

cdef extern from "hazard/hazard.h" nogil:
    ctypedef struct ps_block:
        size_t functions, time_functions
        const double *of_points
        const double *of_time
    ctypedef struct ps_columns:
        size_t points, times, blocks
        const ps_block *block
    ctypedef struct ps_vectors:
        size_t count
        const int32_t *point
        const int32_t *first
        const int32_t *start
        double *values
    ctypedef struct ps_spells:
        size_t count, bins, groups
        const double *edges
        double unit
        const int32_t *group
        const double *weight
        const double *exit
        const double *entry
        const double *at_first_instant
    ctypedef struct ps_waves:
        int is_sine
        size_t first, count
        const double *scale
        const double *intercept
        const double *slope
    ctypedef struct ps_polylines:
        size_t knots, functions
        const double *knot
        const double *heights
    ctypedef struct ps_cells:
        size_t points, axes, cells, bins, stride
        const int32_t *codes
        const int32_t *layer
    ctypedef struct ps_screen:
        size_t parents, families, cells, functions, priors, stride
        const double *sums
        const int32_t *parent_sizes
        const int32_t *family_shapes
        const double *shapes
        const double *deviations
    enum: PS_MOST_KNOTS, PS_POINTS_PER_TRANSPOSE
    ctypedef struct ps_hazard_engine:
        size_t (*workspace)(const ps_columns *) noexcept nogil
        void (*log_rates)(const ps_columns *, const double *, double, double, double *,
                          void *) noexcept nogil
        void (*expand)(const ps_columns *, const double *, const double *, double *, double *,
                       double *, void *) noexcept nogil
        void (*couple)(const ps_columns *, const ps_vectors *, size_t, double *, double *, double *,
                       double *) noexcept nogil
        void (*exposure)(const ps_spells *, double *, double *) noexcept nogil
        double (*expect)(size_t, const double *, double *, double *) noexcept nogil
        void (*waves)(const ps_waves *, size_t, const double *, double *) noexcept nogil
        void (*polylines)(const ps_polylines *, size_t, const double *, Py_ssize_t,
                          double *) noexcept nogil
        void (*add_by_cell)(const ps_cells *, size_t, const double *, const double *, double *,
                            double *) noexcept nogil
        void (*screen)(const ps_screen *, double *, int32_t *, double *) noexcept nogil
        int (*solve)(size_t, double *, double *, double *) noexcept nogil
        int (*invert)(size_t, double *, double *) noexcept nogil
    size_t ps_symmetric_scratch(size_t)

cdef extern from "hazard/intervals.h" nogil:
    ctypedef struct ps_intervals:
        const double *counts
        const double *left
        const double *right
        const double *widths
    double ps_interval_terms(const ps_intervals *, const ps_vectors *, size_t, const double *,
                             double *, double *, double *)


cdef class HeldColumns:
    """Blocks of columns as the core takes them, with the arrays that it points into."""

    cdef ps_columns columns
    cdef size_t size
    cdef void *work
    cdef list held

    def __cinit__(self, blocks):
        table = np.empty(len(blocks) * sizeof(ps_block), np.uint8)
        cdef ps_block *block = <ps_block *>raw_bytes(table)
        self.columns = ps_columns(blocks[0][0].shape[1], blocks[0][1].shape[1], len(blocks), block)
        self.held = [table]
        for x, t in blocks:
            x, t = np.ascontiguousarray(x), np.ascontiguousarray(t)
            self.held += [x, t]
            block[0] = ps_block(len(x), len(t), doubles(x), doubles(t))
            self.size += block.functions * block.time_functions
            block += 1
        workspace = np.empty(current.hazard.workspace(&self.columns), np.uint8)
        self.held.append(workspace)
        self.work = raw_bytes(workspace)


def log_rates(blocks, coefficients, double offset, double cap):
    """Shaped (times, points), after any first axis of the coefficients."""
    cdef HeldColumns own = HeldColumns(blocks)
    coefficients = np.ascontiguousarray(coefficients)
    result = np.empty((*coefficients.shape[:-1], own.columns.times, own.columns.points))
    cdef size_t k, count = coefficients.size // own.size
    cdef const double *given = doubles(coefficients)
    cdef double *out = doubles(result)
    with nogil:
        for k in range(count):
            current.hazard.log_rates(&own.columns, given + k * own.size, offset, cap,
                                     out + k * own.columns.times * own.columns.points, own.work)
    return result


def expand(blocks, slopes, curvatures):
    """The gradient, the information, and the sum of the slopes at each time."""
    cdef HeldColumns own = HeldColumns(blocks)
    slopes, curvatures = np.ascontiguousarray(slopes), np.ascontiguousarray(curvatures)
    result = np.zeros(own.size), np.zeros((own.size, own.size)), np.zeros(own.columns.times)
    cdef const double *first = doubles(slopes)
    cdef const double *second = doubles(curvatures)
    cdef double *gradient = doubles(result[0])
    cdef double *information = doubles(result[1])
    cdef double *by_time = doubles(result[2])
    with nogil:
        current.hazard.expand(&own.columns, first, second, gradient, information, by_time, own.work)
    return result


cdef ps_vectors vectors_of(vectors) except *:
    points, firsts, starts, values = vectors
    return ps_vectors(
        len(points), integers(points), integers(firsts), integers(starts), doubles(values))


def couple(blocks, vectors):
    """The sums of v v' and of v g', and each g, as in csrc/hazard/hazard.h."""
    cdef HeldColumns own = HeldColumns(blocks)
    cdef ps_vectors given = vectors_of(vectors)
    cdef size_t times = own.columns.times, size = own.size - len(blocks[0][1])
    result = np.zeros((times, times)), np.zeros((times, size)), np.empty((given.count, size))
    scratch = np.empty(size)
    cdef double *by_times = doubles(result[0])
    cdef double *across = doubles(result[1])
    cdef double *gradients = doubles(result[2])
    cdef double *work = doubles(scratch)
    with nogil:
        current.hazard.couple(&own.columns, &given, size, by_times, across, gradients, work)
    return result


def interval_terms(counts, left, right, widths, vectors, rates, slopes, curvatures, diagonal):
    """The log-likelihood. It fills in the vectors' values, and adds to the last three arrays."""
    cdef ps_intervals own = ps_intervals(
        doubles(counts), doubles(left), doubles(right), doubles(widths))
    cdef ps_vectors out = vectors_of(vectors)
    cdef size_t points = rates.shape[1]
    cdef const double *given = doubles(rates)
    cdef double *first = doubles(slopes)
    cdef double *second = doubles(curvatures)
    cdef double *third = doubles(diagonal)
    cdef double value
    with nogil:
        value = ps_interval_terms(&own, &out, points, given, first, second, third)
    return value


def exposure(edges, double unit, size_t count, groups, weights, exits, entries, at_first_instant):
    """The time at risk of `count` groups, shaped (bins, groups)."""
    cdef ps_spells spells = ps_spells(
        len(exits), len(edges), count, doubles(edges), unit, integers(groups), doubles(weights),
        doubles(exits), doubles(entries), doubles(at_first_instant))
    result, scratch = np.empty((len(edges), count)), np.empty(2 * count)
    cdef double *out = doubles(result)
    cdef double *work = doubles(scratch)
    with nogil:
        current.hazard.exposure(&spells, out, work)
    return result


def expect(values, exposure):
    """Turns log rates into expected events, in place. Returns their sum, and minus each."""
    negated = np.empty_like(values)
    cdef size_t count = values.size
    cdef const double *time = doubles(exposure)
    cdef double *own = doubles(values)
    cdef double *out = doubles(negated)
    cdef double total
    with nogil:
        total = current.hazard.expect(count, time, own, out)
    return total, negated


def waves(u, bint is_sine, size_t first, factors):
    """Row k is a wave(pi (first + k) u) + b + c u, where (a, b, c) is column k of the factors."""
    cdef size_t count = factors.shape[1], points = len(u)
    cdef const double *table = doubles(factors)
    cdef ps_waves own = ps_waves(is_sine, first, count, table, table + count, table + 2 * count)
    result = np.empty((count, points))
    cdef const double *given = doubles(u)
    cdef double *out = doubles(result)
    with nogil:
        current.hazard.waves(&own, points, given, out)
    return result


def polylines(const double[:] x, knots, heights):
    """As `np.interp` for each row of the heights, shaped (rows, len(x))."""
    if len(knots) > PS_MOST_KNOTS:
        raise ValueError(f"the compiled core takes at most {PS_MOST_KNOTS} knots")
    cdef ps_polylines lines = ps_polylines(
        len(knots), len(heights), doubles(knots), doubles(heights))
    result = np.empty((len(heights), len(x)))
    cdef double *out = doubles(result)
    if len(x):
        with nogil:
            current.hazard.polylines(&lines, x.shape[0], &x[0], x.strides[0] // 8, out)
    return result


def add_by_cell(codes, size_t first, layers, residuals, variances, sums):
    """Adds values shaped (bins, points), of the points from `first` on, to the sums of their cells.

    The sums are shaped (layers, cells, bins, 2), and may have more bins.
    """
    cdef size_t reached = len(residuals)
    cdef ps_cells cells = ps_cells(
        residuals.shape[1], len(codes), sums.shape[1], sums.shape[2], codes.shape[1],
        integers(codes) + first, integers(layers))
    scratch = np.empty(2 * reached * PS_POINTS_PER_TRANSPOSE)
    residuals, variances = np.ascontiguousarray(residuals), np.ascontiguousarray(variances)
    cdef const double *one = doubles(residuals)
    cdef const double *other = doubles(variances)
    cdef double *total = doubles(sums)
    cdef double *work = doubles(scratch)
    with nogil:
        current.hazard.add_by_cell(&cells, reached, one, other, total, work)


def screen(sums, size_t first, parent_sizes, shapes, family_shapes, deviations):
    """For each parent and family, the best log Bayes factor and its member.

    The shapes are (cells, functions), for the cells of the sums from `first` on.
    """
    cdef ps_screen task = ps_screen(
        len(parent_sizes), len(family_shapes), len(shapes), shapes.shape[1], len(deviations),
        2 * sums.shape[1], doubles(sums) + 2 * first, integers(parent_sizes),
        integers(family_shapes), doubles(shapes), doubles(deviations))
    best = np.empty((task.parents, task.families))
    members = np.empty((task.parents, task.families), np.int32)
    scratch = np.empty(task.priors * task.functions + task.cells)
    cdef double *out = doubles(best)
    cdef int32_t *which = integers(members)
    cdef double *work = doubles(scratch)
    with nogil:
        current.hazard.screen(&task, out, which, work)
    return best, members


def solve(matrix, vector):
    """As `np.linalg.solve` for a symmetric matrix, which is overwritten."""
    cdef size_t size = len(matrix)
    result, scratch = np.array(vector), np.empty(ps_symmetric_scratch(size))
    cdef double *given = doubles(matrix)
    cdef double *out = doubles(result)
    cdef double *work = doubles(scratch)
    cdef bint is_regular
    with nogil:
        is_regular = current.hazard.solve(size, given, out, work)
    if not is_regular:
        raise np.linalg.LinAlgError("Singular matrix")
    return result


def invert(matrix):
    """Overwrites a symmetric matrix with its inverse, and returns it."""
    cdef size_t size = len(matrix)
    scratch = np.empty(ps_symmetric_scratch(size))
    cdef double *given = doubles(matrix)
    cdef double *work = doubles(scratch)
    cdef bint is_regular
    with nogil:
        is_regular = current.hazard.invert(size, given, work)
    if not is_regular:
        raise np.linalg.LinAlgError("Singular matrix")
    return matrix
