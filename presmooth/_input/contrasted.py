"""Reads the arguments of `HazardModel.hazard_ratios`: which values of which covariates to
contrast."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

from .._episodes.episodes import Episodes
from .._schema.points import covariate_values
from .._support.checks import listing
from .._support.types import Floats

_ALONG = 101
"""A ratio along a number is given at so many values, which draw a smooth line."""
_FEW_VALUES = 6
"""A number with so few values, such as a grade, gets a row for each."""

Table = Literal["all", "alone", "subgroups"]
"""Whether a covariate shares its table with the others, has it alone, or is in subgroups."""


class Contrasted(NamedTuple):
    """Values of one covariate, and the reference. A level is given by its place."""

    covariate: int
    values: Floats
    reference: float
    is_along: bool = False
    """Whether the values run along a number, so that their ratios make a curve."""
    is_quartiles: bool = False
    """Whether they are a number's quartiles, because the caller gave none."""


def is_levelled(sample: Episodes, covariate: int) -> bool:
    """Whether a covariate is categorical, or is a number with no more than two values."""
    x = sample.covariates[:, covariate]
    return bool(sample.schema.levels[covariate]) or bool(np.all((x == x.min()) | (x == x.max())))


def varying_covariate(argument: str, name: Any, sample: Episodes) -> int:
    """The place of a covariate, given by its name or by the label of the caller's column."""
    for known in (sample.schema.names, sample.schema.labels):
        if np.ndim(name) == 0 and str(name) in known:
            place = known.index(str(name))
            if np.ptp(sample.covariates[:, place]) == 0:
                raise ValueError(f"{argument} is {name!r}, which is constant; name another")
            return place
    raise ValueError(
        f"{argument} is {name!r}, which is not one of the model's covariates; name one of "
        f"{listing(sample.schema.names)}, or fit the model with it"
    )


def contrasted(
    sample: Episodes, covariate: int, values: Any = None, reference: Any = None, *, table: Table
) -> Contrasted:
    """By default each level is set against the first. A number is set against its median: over its
    range if it is alone in its table, and otherwise at both ends. In subgroups, which may not
    reach those, its upper quartile is set against its lower."""
    name, levels = sample.schema.names[covariate], sample.schema.levels[covariate]
    x = sample.covariates[:, covariate]
    distinct = np.unique(x)
    is_number = not is_levelled(sample, covariate)
    is_alone = table == "alone"
    if not is_number or (table == "all" and len(distinct) <= _FEW_VALUES):
        shown, base = distinct, distinct[0]
    elif table == "all":
        base, shown = sample.quantiles(0.5, x), _ends(sample, x)
    elif is_alone or values is not None:
        shown = distinct if len(distinct) <= _ALONG else np.linspace(x.min(), x.max(), _ALONG)
        base = sample.quantiles(0.5, x)
    else:
        base, upper = _quartiles(sample, x)
        shown = np.array([upper])

    if reference is not None:
        base = covariate_values("reference", reference, name, levels)
        if base.size != 1:
            raise ValueError(f"reference must be one value of {name}, not {base.size}")
    if values is not None:
        shown = covariate_values("values", values, name, levels).ravel()
    shown = shown[shown != base.item()]
    if not shown.size:
        raise ValueError(f"values holds nothing but the reference; give other values of {name}")
    is_quartiles = is_number and table == "subgroups" and values is None and reference is None
    is_along = is_number and is_alone and len(shown) > 1
    return Contrasted(covariate, shown, float(base.item()), is_along, is_quartiles)


def _ends(sample: Episodes, x: Floats) -> Floats:
    """The 5th and 95th percentiles, as values that occur. If most rows share one value, as they do
    a count of 0, the median of the rows beyond it stands in."""
    low, middle, high = sample.quantiles([0.05, 0.5, 0.95], x)
    ends = []
    for end, beyond in ((low, x[x < middle]), (high, x[x > middle])):
        if len(beyond):
            target = np.median(beyond) if end == middle else end
            ends.append(beyond[np.abs(beyond - target).argmin()])
    return np.array(ends)


def _quartiles(sample: Episodes, x: Floats) -> Floats:
    """If the two are equal, as those of a rare count are, one gives way to the next value."""
    lower, upper = sample.quantiles([0.25, 0.75], x)
    if lower < upper:
        return np.array([lower, upper])
    return np.array([lower, x[x > lower].min()] if lower < x.max() else [x[x < upper].max(), upper])
