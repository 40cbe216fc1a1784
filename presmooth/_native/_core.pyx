# cython: language_level=3
"""Bindings of csrc/. Each allocates its output and releases the GIL; callers check the shapes."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int32_t, uint64_t

import numpy as np

cdef extern from "engines/engine.h" nogil:
    ctypedef const int32_t *ps_cancel
    ctypedef enum ps_family:
        PS_POLYNOMIAL, PS_GAUSSIAN, PS_CAUCHY
    ctypedef struct ps_kernel:
        ps_family family
        int power


cdef void *address(array, Py_ssize_t size, bytes formats) except? NULL:
    """The data of a contiguous array, valid while the caller holds it. Null for None."""
    if array is None:
        return NULL
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef void *data = view.buf
    cdef bint matches = view.itemsize == size and view.format[0] in formats
    PyBuffer_Release(&view)
    if not matches:
        raise TypeError(f"the compiled core cannot take an array of {array.dtype} here")
    return data


cdef double *doubles(array) except? NULL:
    return <double *>address(array, 8, b"d")


cdef int32_t *integers(array) except? NULL:
    return <int32_t *>address(array, 4, b"il")


cdef void *raw_bytes(array) except? NULL:
    return address(array, 1, b"B")


cdef ps_kernel kernel_of(kernel) except *:
    cdef ps_kernel result
    result.family = {"gaussian": PS_GAUSSIAN, "cauchy": PS_CAUCHY}.get(kernel.name, PS_POLYNOMIAL)
    result.power = kernel.power
    return result


include "sums.pxi"
include "fits.pxi"
include "hazard.pxi"
include "turnbull.pxi"
include "passes.pxi"
include "plugin.pxi"
include "marginal.pxi"
include "conditional.pxi"
include "engines.pxi"
include "r.pxi"
