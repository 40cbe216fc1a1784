"""Reads the argument `strata`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._columns.columns import Column
from .._episodes.strata import Strata
from .._support.types import Indices


def require_groups_alone(has_groups: bool, has_covariates: bool) -> None:
    if has_covariates:
        raise ValueError(
            "strata cannot be used with covariates; to adjust for those columns too, add them to "
            "covariates in mode 'spline'"
        )
    if not has_groups:
        raise ValueError(
            "strata needs by, since it only says within which rows the groups of by are compared; "
            "for a curve in each stratum, pass those labels as by"
        )


def strata_of(columns: list[Column], groupings: list[tuple[list[Any], Indices]]) -> Strata | None:
    """A stratum for each combination of labels that occurs, from each column's `group_codes`.

    A row with a missing label gets the code -1.
    """
    if not columns:
        return None
    rows = np.flatnonzero(np.all([codes >= 0 for _, codes in groupings], axis=0))
    places = examples = np.zeros(len(rows), np.intp)
    for labels, codes in groupings:
        combined = places * len(labels) + codes[rows]
        _, examples, places = np.unique(combined, return_index=True, return_inverse=True)
    values = [[labels[k] for k in codes[rows[examples]].tolist()] for labels, codes in groupings]
    strata = np.full(len(columns[0].values), -1, np.intp)
    strata[rows] = places
    names = tuple(column.name or "strata" for column in columns)
    return Strata(names, tuple(zip(*values, strict=True) if len(values) > 1 else values[0]), strata)
