"""The bootstrap search for the covariate bandwidth h, and for any time bandwidth g beside it.

With several covariates, h is one common multiple of their pilots. Without smoothing in time, the
grid of g is a single 0 and is left out of the result.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from ..._data.follow_up import require_three_rows
from ..._model import Criterion, Selection
from ..._numerics.search import around, geometric
from ..._options.control import ResampleUse
from ..._options.grids import match_grids, require_positive, warn_above_cap, warn_at_edge
from ..._options.request import Request
from ..._support.problems import TooLittleDataError
from ..._support.types import Floats
from ..weights import Weighting
from .errors import Errors

_COARSE, _FINE, _EXTRA_DECADES = 16, 8, 2
_LARGEST_MULTIPLE = 200
"""Of the pilot, so that an outlying covariate does not stretch the grid's steps."""


class Resampled(Protocol):
    """What the search needs of a conditional model."""

    request: Request
    weighting: Weighting
    dimensions: int

    @property
    def point(self) -> Floats: ...
    @property
    def bandwidth_names(self) -> tuple[str, ...]: ...
    def arbitrary_bandwidth(self) -> Floats: ...
    def pilot_bandwidth(self) -> Floats: ...
    def criterion(self, use: ResampleUse) -> tuple[Errors, Floats]: ...


def _is_admissible(model: Resampled, multiple: float) -> bool:
    pilot = model.pilot_bandwidth()[: model.dimensions]
    return multiple >= 1 or model.weighting.reaches_data(model.point, multiple * pilot)


def select(model: Resampled) -> Selection:
    request, weighting, dimensions = model.request, model.weighting, model.dimensions
    first_name = model.bandwidth_names[0] if dimensions == 1 else "multiple of the pilot"
    names = (first_name, *model.bandwidth_names[dimensions:])
    if not weighting.varies.any() and len(names) == 1:
        return Selection(model.arbitrary_bandwidth())
    require_three_rows(weighting.sample)
    pilot = model.pilot_bandwidth()[:dimensions]
    unit = float(pilot[0]) if dimensions == 1 else 1.0  # of the grid that users see
    largest = request.control.k * float((weighting.ranges / pilot).max())
    errors, g = model.criterion("conditional")
    if request.grid_bw is None:
        if largest and not _is_admissible(model, largest):
            raise TooLittleDataError("no row lies within k times the covariates' range of at")
        multiples, g = _search(errors, largest, partial(_is_admissible, model), g)
        shown = multiples * unit
    else:
        given = match_grids(request.grid_bw, len(names))
        caps = largest * unit or np.inf, request.control.k * weighting.sample.last
        for name, grid, cap in zip(names, given, caps, strict=False):
            require_positive("grid_bw", grid)
            warn_above_cap(name, grid, cap)
        shown, g = (*given, g)[:2]
        multiples = shown / unit
    values = errors(multiples, g)
    row, column = best_cell(values)
    grids, best = (shown, g)[: len(names)], (row, column)[: len(names)]
    for name, grid, place in zip(names, grids, best, strict=True):
        warn_at_edge(name, grid, grid[place])
    h = shown[row : row + 1] if dimensions == 1 else multiples[row] * pilot
    return Selection(
        np.append(h, g[column])[: len(model.bandwidth_names)],
        model.pilot_bandwidth(),
        criterion=Criterion(
            "bootstrap MISE", names, grids, values.reshape([len(x) for x in grids]), best
        ),
    )


def select_for_all(models: Sequence[Resampled]) -> Floats:
    """The one bandwidth that is best for several points together."""
    first = models[0]
    candidates = geometric(0.25, 2, 8)
    multiples = np.array([m for m in candidates if all(_is_admissible(x, m) for x in models)])
    pilot, total = first.pilot_bandwidth()[: first.dimensions], np.zeros((1, 1))
    for model in models:
        if not model.weighting.reaches_data(model.point, pilot):
            raise ValueError(
                "no row lies within the pilot bandwidth of the mean or a shifted point, as can "
                "happen with a discrete covariate; use kernel='gaussian', or pass fixed_bw"
            )
        errors, g = model.criterion("effects")
        total = total + errors(multiples, g)
    row, column = best_cell(total)
    return np.append(multiples[row] * pilot, g[column])[: len(first.bandwidth_names)]


def best_cell(errors: Floats) -> tuple[int, int]:
    row, column = divmod(int(errors.argmin()), errors.shape[1])
    return row, column


def _search(
    errors: Errors, largest: float, admissible: Callable[[float], bool], g: Floats
) -> tuple[Floats, Floats]:
    """Grids of multiples and of g that bracket the minimum, and are finer around it."""

    def usable(multiples: Floats) -> Floats:
        return np.array([m for m in multiples if admissible(m)])

    top = min(largest, _LARGEST_MULTIPLE)
    multiples = usable(geometric(min(1, top) / 5, top, _COARSE)) if top else np.ones(1)
    row, column = best_cell(errors(multiples, g))
    for _ in range(_EXTRA_DECADES):
        if row > 0 or not top:
            break
        lower = geometric(multiples[0] / 10, multiples[0], _FINE + 1)[:-1]
        multiples = np.union1d(usable(lower), multiples)
        row, column = best_cell(errors(multiples, g))
    if len(g) > 1:
        g = np.union1d(g, around(g, column, _FINE))
    if len(multiples) > 1:
        multiples = np.union1d(multiples, around(multiples, row, _FINE))
    return multiples, g
