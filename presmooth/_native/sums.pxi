# Linear-time sums over one sample.

cdef extern from "engine.h" nogil:
    void ps_kernel_sums(int, size_t, const double *, const double *, const double *, double,
                        double *, double *)

cdef extern from "moments.h" nogil:
    void ps_window_moments(size_t, const double *, const double *, size_t, const double *, double,
                           int, double *)

cdef extern from "pairs.h" nogil:
    ctypedef enum ps_pairing:
        PS_NEAR, PS_MIRROR, PS_CORNER
    ctypedef struct ps_pair_weights:
        size_t rows
        const double *time
        const double *left
        const double *right
        const double *diagonal
    void ps_pair_moments(const ps_pair_weights *, ps_pairing, double, int, double *)


def kernel_sums(time, events, censored, bandwidths, int power):
    cdef size_t k, nodes = len(time), count = len(bandwidths)
    result = np.empty((2, count, nodes))
    cdef const double *z = doubles(time)
    cdef const double *e = doubles(events)
    cdef const double *c = doubles(censored)
    cdef const double *b = doubles(bandwidths)
    cdef double *out = doubles(result)
    with nogil:
        for k in range(count):
            ps_kernel_sums(power, nodes, z, e, c, b[k], out + k * nodes, out + (count + k) * nodes)
    return result


def window_moments(time, weight, points, double bandwidth, int terms):
    cdef size_t rows = len(time), count = len(points)
    result = np.empty((count, terms))
    cdef const double *z = doubles(time)
    cdef const double *w = doubles(weight)
    cdef const double *t = doubles(points)
    cdef double *out = doubles(result)
    with nogil:
        ps_window_moments(rows, z, w, count, t, bandwidth, terms, out)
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
