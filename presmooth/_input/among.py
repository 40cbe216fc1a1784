"""Reads `among`: the rows over which a curve is averaged."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._episodes.episodes import Episodes
from .._schema.points import covariate_values
from .._support.tables import label_text
from .._support.types import Bools, Floats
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
        if self.mask is not None:
            return self.mask[sample.source.positions()]
        each = [np.isin(sample.covariates[:, k], values) for k, values in self.values.items()]
        return np.asarray(np.all(each, axis=0))


def read_among(given: Any, sample: Episodes) -> Among:
    among = _of_values(given, sample) if isinstance(given, Mapping) else _of_mask(given, sample)
    if not among.rows(sample).any():
        raise ValueError(
            f"among leaves nothing to average over, as the model has no rows {among.text}; name "
            "values that occur together, or for a range of a number pass a mask"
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
    sample.source.all_positions()  # which refuses an input that has lost its order
    return Among("that among marks", {}, mask.copy())
