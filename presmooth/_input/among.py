"""Reads `among`: the rows over which a curve is averaged."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._episodes.episodes import Episodes
from .._schema.points import covariate_values
from .._support.tables import label_text
from .._support.types import Bools, Floats, Indices
from .contrasted import varying_covariate


@dataclass(frozen=True)
class Among:
    """A subgroup, given by values of some covariates or by a mask over the caller's rows."""

    text: str
    """What follows "the rows" in a summary."""
    values: dict[int, Floats]
    """The coded values that each of those covariates may have."""
    mask: Bools | None = None

    def rows(self, sample: Episodes) -> Bools:
        """A person's rows go with the first, since the later ones depend on the outcome."""
        if self.mask is not None:
            rows = self.mask[sample.source.positions()]
        else:
            each = [np.isin(sample.covariates[:, k], values) for k, values in self.values.items()]
            rows = np.all(each, axis=0)
        return rows if sample.chains is None else rows[sample.chains.first_rows]

    def apart_from(self, named: Indices, sample: Episodes) -> Among | None:
        """What sets the subgroup apart besides these covariates, or None if nothing does."""
        if self.mask is None:
            values = {k: x for k, x in self.values.items() if k not in named}
            rest = replace(self, values=values)
            return rest if values and not rest.rows(sample).all() else None
        rows, covariates = self.rows(sample), sample.covariates[:, named]
        is_fixed = np.ptp(covariates[rows], axis=0) == 0
        alike = (covariates == covariates[rows][0])[:, is_fixed].all(axis=1)
        return None if np.array_equal(alike, rows) else self


def read_among(given: Any, sample: Episodes) -> Among:
    among = _of_values(given, sample) if isinstance(given, Mapping) else _of_mask(given, sample)
    if not among.rows(sample).any():
        raise ValueError(
            f"among leaves nothing to average over, as the model has no rows {among.text}; name "
            "values that occur together, or for a range of a number pass a mask. A person with "
            "several rows counts by the first"
        )
    return among


def _of_values(given: Mapping[Any, Any], sample: Episodes) -> Among:
    if not given:
        raise ValueError("among is empty; name a covariate and its levels, or leave it out")
    schema, values, texts = sample.schema, {}, []
    for name, levels in given.items():
        k = varying_covariate("among", name, sample)
        listed = list(levels) if isinstance(levels, (set, frozenset, range)) else levels
        values[k] = covariate_values("among", listed, schema.names[k], schema.levels[k]).ravel()
        shown = " or ".join(label_text(schema.value(k, x)) for x in values[k])
        texts.append(f"{schema.names[k]} = {shown}")
    return Among("with " + ", ".join(texts), values)


def _of_mask(given: Any, sample: Episodes) -> Among:
    mask, size = np.asarray(given), sample.source.size
    if mask.dtype != bool or mask.shape != (size,):
        raise ValueError(
            f"among must map covariates to levels, or be True or False for each of the {size} rows "
            f"that were given, in their order; it has shape {mask.shape} and type {mask.dtype}"
        )
    index = sample.source.index
    if index is not None and hasattr(given, "iloc") and not index.equals(given.index):
        raise ValueError(
            "among and the fitted table have different indexes, so their rows may not match; take "
            "the mask from that table, or call .to_numpy() to pair them by position"
        )
    sample.source.all_positions()  # which refuses an input that has lost its order
    return Among("that among marks", {}, mask.copy())
