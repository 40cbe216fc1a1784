"""The bootstrap search for the covariate bandwidth bx, and for any time bandwidth bt beside it.

With several covariates, bx is one common multiple of their pilots. Without smoothing in time, the
grid of bt is a single 0 and is left out of the result.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from ...._episodes.follow_up import require_three_rows
from ...._model import Selection
from ...._numerics.grids import geometric
from ...._options.control import ResampleUse
from ...._support.problems import TooLittleDataError
from ...._support.types import Floats
from ...request import Request
from ...search import Search, match_grids, require_positive, warn_above_cap, warn_at_edge
from ..weights import Weighting
from .errors import Errors

_COARSE = 16
"""The first grid of multiples of the pilot. It need only bracket the minimum."""
_FINE = 8
"""The candidates that are added around the best one, or in a decade below the grid."""
_EXTRA_DECADES = 2
"""How often the grid may grow downward. Each time costs another pass over the resamples."""
_LARGEST_MULTIPLE = 200
"""The widest candidate, in pilots, so that an outlying covariate does not stretch the grid."""


class Resampled(Protocol):
    """What the search needs of a conditional model."""

    request: Request
    weighting: Weighting
    dimensions: int
    point: Floats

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
        search = _search(errors, largest, partial(_is_admissible, model), g)
        shown = search.grids[0] * unit
    else:
        given = match_grids(request.grid_bw, len(names))
        caps = largest * unit or np.inf, request.control.k * weighting.sample.last
        for name, grid, cap in zip(names, given, caps, strict=False):
            require_positive("grid_bw", grid)
            warn_above_cap(name, grid, cap)
        shown, g = (*given, g)[:2]
        search = Search(errors, shown / unit, g)
    multiple, search.grids[0] = search.best[0], shown
    for name, grid, best in zip(names, search.grids, search.best, strict=False):
        warn_at_edge(name, grid, best)
    h = search.best[:1] if dimensions == 1 else multiple * pilot
    return Selection(
        np.append(h, search.best[1])[: len(model.bandwidth_names)],
        model.pilot_bandwidth(),
        criterion=search.criterion("bootstrap MISE", names),
    )


def select_for_all(models: Sequence[Resampled]) -> Floats:
    """The one bandwidth that is best for several points together."""
    first = models[0]
    candidates = geometric(0.25, 2, 8)
    multiples = np.array([m for m in candidates if all(_is_admissible(x, m) for x in models)])
    pilot = first.pilot_bandwidth()[: first.dimensions]
    if not all(model.weighting.reaches_data(model.point, pilot) for model in models):
        raise ValueError(
            "no row lies within the pilot bandwidth of the mean or a shifted point, as can "
            "happen with a discrete covariate; use kernel='gaussian', or pass fixed_bw"
        )

    def total(multiples: Floats, g: Floats) -> Floats:
        return np.asarray(sum(x.criterion("effects")[0](multiples, g) for x in models))

    multiple, g = Search(total, multiples, first.criterion("effects")[1]).best
    return np.append(multiple * pilot, g)[: len(first.bandwidth_names)]


def _search(
    errors: Errors, largest: float, admissible: Callable[[float], bool], g: Floats
) -> Search:
    """Search grids of multiples and of bt that bracket the minimum, and are finer around it."""

    def usable(multiples: Floats) -> Floats:
        return np.array([m for m in multiples if admissible(m)])

    top = min(largest, _LARGEST_MULTIPLE)
    search = Search(
        errors, usable(geometric(min(1, top) / 5, top, _COARSE)) if top else np.ones(1), g
    )
    for _ in range(_EXTRA_DECADES):
        if top and search.place[0] == 0:
            search.add(0, usable(search.decade_below(0, _FINE)))
    for axis, finer in [(axis, search.around_best(axis, _FINE)) for axis in (1, 0)]:
        search.add(axis, finer)
    return search
