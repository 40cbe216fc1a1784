"""Reads `at`, the covariate values on which to condition."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support.checks import finite_numbers, listing
from .._support.types import Floats
from .columns import column_names
from .sample import Sample


def read_points(at: Any, sample: Sample) -> tuple[Floats, bool]:
    """The points as rows, and whether `at` was a sequence of points."""
    names = sample.covariate_names
    given_names = column_names(at)
    if given_names is None and hasattr(getattr(at, "index", None), "equals"):  # a pandas row
        given_names = list(at.index) if all(isinstance(x, str) for x in at.index) else None
    if given_names is not None:
        if set(given_names) != set(names):
            raise ValueError(
                f"at names {listing(given_names)}; the covariates are {listing(names)}"
            )
        columns = [finite_numbers("at", at[name]) for name in names]
        if len({column.size for column in columns} - {1}) > 1:
            raise ValueError("at must give every covariate one value, or the same number of values")
        points = np.stack(np.broadcast_arrays(*columns), axis=-1)
    else:
        points = finite_numbers("at", at)
        if len(names) == 1 and points.ndim < 2:
            points = points[..., None]
    if points.ndim not in (1, 2) or points.shape[-1] != len(names):
        raise ValueError(
            f"each point in at must have one value for each of the {len(names)} covariates "
            f"({', '.join(names)}), but at has shape {points.shape}"
        )
    return np.atleast_2d(points), points.ndim == 2
