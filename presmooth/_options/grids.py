"""Checks of the candidate bandwidths in `grid_bw`, shared by the selectors."""

from __future__ import annotations

import numpy as np

from .._support.problems import warn
from .._support.types import Floats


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
