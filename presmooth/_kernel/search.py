"""The search over grids of bandwidths, and the checks of those that a user gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._model import Criterion
from .._numerics.grids import geometric
from .._support.problems import warn
from .._support.types import Floats


class Search:
    """A criterion on the product of one or two grids, which may grow around its minimum.

    `evaluate` takes a grid for each axis and returns the criterion on their product.
    """

    def __init__(self, evaluate: Callable[..., Floats], *grids: Floats) -> None:
        self.evaluate, self.grids, self.values = evaluate, list(grids), evaluate(*grids)

    @property
    def place(self) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(self.values.argmin(), self.values.shape)))

    @property
    def best(self) -> Floats:
        return np.array([grid[k] for grid, k in zip(self.grids, self.place, strict=True)])

    def add(self, axis: int, points: Floats) -> None:
        """Evaluate these too. The axis must be sorted, and stays so."""
        if len(points):
            grids = [points if k == axis else grid for k, grid in enumerate(self.grids)]
            values = np.concatenate([self.values, self.evaluate(*grids)], axis)
            self.grids[axis], order = np.unique(np.append(self.grids[axis], points), True)
            self.values = values.take(order, axis)

    def decade_below(self, axis: int, count: int) -> Floats:
        return geometric(self.grids[axis][0] / 10, self.grids[axis][0], count + 1)[:-1]

    def around_best(self, axis: int, count: int) -> Floats:
        """New points between the neighbours of the best one."""
        grid, k = self.grids[axis], self.place[axis]
        low, high = grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)]
        return geometric(low, high, count + 2)[1:-1] if low < high else grid[:0]

    def criterion(self, name: str, axes: Sequence[str | None]) -> Criterion:
        """Over the axes that have names. Any other must hold a single point."""
        shown = [k for k, axis in enumerate(axes) if axis is not None]
        grids, place = tuple(self.grids[k] for k in shown), self.place
        values = self.values.reshape([len(grid) for grid in grids])
        return Criterion(
            name, tuple(filter(None, axes)), grids, values, tuple(place[k] for k in shown)
        )


def match_grids(given: tuple[Floats, ...], needed: int) -> tuple[Floats, ...]:
    """The user's grids, one for each bandwidth that is searched."""
    if len(given) < needed:
        warn("two grids of bandwidths are needed but grid_bw has one, so it serves for both")
    elif len(given) > needed:
        warn("one grid of bandwidths is needed but grid_bw has two, so the second is ignored")
    return (given * 2)[:needed]


def require_positive(name: str, grid: Floats) -> None:
    if grid.min() == 0:
        raise ValueError(f"{name} must hold positive bandwidths, but holds {grid.min()}")


def warn_at_edge(name: str, grid: Floats, best: float, cap: float = np.inf) -> None:
    """Nothing lies beyond an edge at 0 or at the cap, so those are no concern."""
    if grid.min() < grid.max() and best in (grid.min(), grid.max()) and 0 < best < cap * (1 - 1e-9):
        side = "lower" if best == grid.min() else "upper"
        warn(
            f"the best {name} bandwidth, {best:.4g}, is at the {side} edge of the grid, so a "
            "better one may lie beyond it; pass a wider grid_bw, or choose fixed_bw"
        )


def warn_above_cap(name: str, grid: Floats, cap: float) -> None:
    if grid.min() > cap * (1 + 1e-9):
        warn(
            f"every {name} bandwidth in grid_bw is above {cap:.4g}, which is k times the range of "
            "the data; check that grid_bw is in the data's unit, or raise k"
        )


def nearest_candidate(name: str, grid: Floats, target: float, cap: float) -> float:
    """The value in `grid` nearest to `target` on a logarithmic scale, held to the cap."""
    warn_above_cap(name, grid, cap)
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.abs(np.log(grid / target)) if target > 0 else grid
    return min(float(grid[distance.argmin()]), cap)
