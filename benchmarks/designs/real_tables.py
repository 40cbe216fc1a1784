"""Cross-validation on real tables, scored by the integrated Brier score."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from .papers import Floats
from .regression import TIMES, Problem

FOLDS = 5


def _product_limit(times: Floats, falls: Floats, t: Floats, side: str = "right") -> Floats:
    distinct, place = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(place)[::-1])[::-1]
    curve = np.cumprod(1 - np.bincount(place, falls) / at_risk)
    return np.append(1, curve)[np.searchsorted(distinct, t, side)]


class RealTable:
    """A CSV file of `time`, `status` and covariates. Row i is predicted in fold i modulo 5."""

    def __init__(self, path: Path) -> None:
        self.covariates = pd.read_csv(path)
        self.times, self.status = (
            self.covariates.pop(name).to_numpy(float) for name in ("time", "status")
        )
        end = min(np.quantile(self.times, 0.8), np.quantile(self.times[self.status == 1], 0.95))
        self.grid = np.linspace(0, end, TIMES + 1)[1:]
        self.held = [np.arange(len(self.times)) % FOLDS == k for k in range(FOLDS)]
        self.problems = [
            Problem(
                self.times[~held],
                self.status[~held],
                None,
                self.covariates[~held],
                self.covariates[held],
                self.grid,
            )
            for held in self.held
        ]

    def _brier(self, curves: list[Floats]) -> float:
        times, status, grid = self.times, self.status, self.grid
        survival = np.empty((len(times), len(grid)))
        for held, curve in zip(self.held, curves, strict=True):
            survival[held] = curve
        failed = (status / _product_limit(times, 1 - status, times, "left"))[:, None] * survival**2
        lasted = (1 - survival) ** 2 / _product_limit(times, 1 - status, grid)
        return float(np.where(times[:, None] <= grid, failed, lasted).mean())

    def ratio(self, curves: list[Floats]) -> float:
        """The score of these predictions for the folds, over Kaplan-Meier's."""
        plain = [_product_limit(x.times, x.status, self.grid) for x in self.problems]
        return self._brier(curves) / self._brier(plain)
