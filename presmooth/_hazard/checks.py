"""What a user should know of the covariates that the spline is given."""

from __future__ import annotations

import numpy as np

from .._data.sample import Sample
from .._input.levels import unknown_level
from .._support.problems import refuse_oversized, warn
from .._support.types import Floats
from .fit import HazardFit
from .lines import NumericLine

_COEFFICIENTS = 11
"""The most for a numeric covariate. A fit holds about as many matrices of their number squared."""


def check_covariates(sample: Sample) -> None:
    names, columns = sample.covariate_names, sample.covariates.T
    size = _COEFFICIENTS * len(names) + sum(map(len, sample.levels))
    refuse_oversized(
        size * (_COEFFICIENTS * size + 2 * sample.n_rows),
        f"a spline in {len(names)} covariates",
        "use fewer covariates",
    )
    seen: dict[bytes, int] = {}
    for k, (name, x) in enumerate(zip(names, columns, strict=True)):
        if x.min() == x.max():
            warn(f"the covariate {name} is constant, so it has no effect; leave it out")
            continue
        first = seen.setdefault(x[:: len(x) // 256 + 1].tobytes(), k)  # a few rows tell most apart
        if first != k and np.array_equal(x, columns[first]):
            warn(
                f"the covariate {name} is a copy of {names[first]}, so each gets half of their "
                "effect; leave one out"
            )
    if len(names) > max(sample.n_events, 1):
        warn(
            f"there are more covariates ({len(names)}) than events ({sample.n_events:.3g}), so "
            "the curves rest mostly on the prior; use fewer covariates"
        )


def require_levels(sample: Sample, points: Floats) -> None:
    """A group, or the complete rows, may lack a level that the column has."""
    for k, levels in enumerate(sample.levels):
        if levels:
            present = np.unique(sample.covariates[:, k]).astype(int).tolist()
            for place in np.setdiff1d(points[~np.isnan(points[:, k]), k], present):
                known = tuple(levels[x] for x in present)
                raise unknown_level("at", sample.covariate_names[k], levels[int(place)], known)


def warn_if_outside(
    fit: HazardFit, names: tuple[str, ...], points: Floats, subject: str, margin: float
) -> None:
    """Of values beyond the data by more than `margin` times their range."""
    for name, line, x in zip(names, fit.posterior.design.lines, points.T, strict=True):
        if isinstance(line, NumericLine) and line.distinct > 1:
            low, high = line.knots[[0, -1]]
            excess = np.nan_to_num(np.maximum(low - x, x - high))
            if excess.max(initial=0) > margin * (high - low):
                warn(
                    f"{subject} has {name} = {x[excess.argmax()]:g}, outside the data, which run "
                    f"from {low:g} to {high:g}; its curve is that of the nearer end"
                )


def warn_if_contradicted(fit: HazardFit, has_covariates: bool) -> None:
    if (time := fit.contradiction()) is not None:
        warn(
            f"the data contradict this curve near time {time:.4g}: the hazard changes too "
            "sharply there for a spline, as when many events come at one time. The curve is "
            f"biased; use mode {'beran' if has_covariates else 'presmoothed'!r}"
        )
