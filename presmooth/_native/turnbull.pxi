# Events between inspections.

cdef extern from "classical/turnbull.h" nogil:
    ctypedef struct ps_runs:
        size_t count, cells
        const int32_t *first
        const int32_t *past
        const double *weight
    size_t ps_overlaps_solve_all(const ps_runs *, size_t, const double *, double *, void *, ps_cancel)
    size_t ps_turnbull_bytes(const ps_runs *)
    double ps_turnbull(const ps_runs *, const double *, double, int, double *, void *, ps_cancel)


cdef ps_runs runs_of(first, past, weight, size_t cells) except *:
    return ps_runs(len(first), cells, integers(first), integers(past), doubles(weight))


def turnbull(first, past, weight, survivors, double tolerance, int most_iterations, cancel):
    cdef ps_runs events = runs_of(first, past, weight, len(survivors))
    result, workspace = np.empty(events.cells), np.empty(ps_turnbull_bytes(&events), np.uint8)
    cdef const double *known = doubles(survivors)
    cdef double *out = doubles(result)
    cdef void *work = raw_bytes(workspace)
    cdef ps_cancel flag = integers(cancel)
    cdef double fault
    with nogil:
        fault = ps_turnbull(&events, known, tolerance, most_iterations, out, work, flag)
    return result, fault


def solve_overlaps(first, past, weight, targets, cancel):
    cdef ps_runs runs = runs_of(first, past, weight, targets.shape[1])
    cdef size_t count = len(targets)
    result = np.zeros(targets.shape)
    workspace = np.empty(ps_overlaps_solve_all(&runs, 0, NULL, NULL, NULL, NULL), np.uint8)
    cdef const double *given = doubles(targets)
    cdef double *out = doubles(result)
    cdef void *work = raw_bytes(workspace)
    cdef ps_cancel flag = integers(cancel)
    with nogil:
        ps_overlaps_solve_all(&runs, count, given, out, work, flag)
    return result
