"""The hazard model on a coarse grid: the pilot of the "auto" covariate bandwidths."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..._episodes.episodes import Episodes
from ..._episodes.recording import Clock
from ..._hazard.bases.basis import Points
from ..._hazard.bases.lines import NumericLine
from ..._hazard.bins import OFF_GRID
from ..._support.problems import TooLittleDataError
from ..._support.types import Floats, Indices
from ..._training.likelihood.exposure import Exposure
from ..._training.train import fit_hazard

_BINS, _DRAWS, _MOST_LEVELS, _MOST_CELLS = 12, 32, 128, 2048
"""The selector's cost at each point is the product of the bins, the draws and the cells. A dozen
covariates or more can leave more cells than that, and then get half the draws."""


def _cells(rows: Episodes) -> tuple[Floats, Indices]:
    """The mean covariates of groups of like rows, and each row's group."""
    levels = max(min(int(_MOST_CELLS ** (1 / len(rows.schema.names))), _MOST_LEVELS), 2)
    places, weights = np.zeros(rows.n_rows, np.intp), rows.weights.each / rows.n
    for k, x in enumerate(rows.covariates.T):
        z = NumericLine.of(k, x, weights).columns(Points(rows.covariates))[0]
        level = ((z - z.min()) / (np.ptp(z) or 1) * (levels - OFF_GRID)).astype(np.intp)
        places = places * levels + level
        places = ((np.bincount(places) > 0).cumsum() - 1)[places]  # without the empty groups
    sums = np.column_stack([np.bincount(places, weights * x) for x in rows.covariates.T])
    means = sums / np.bincount(places, weights)[:, None]
    # Rounding must not make several values of one: a mean within it of a row's value is that.
    member = np.empty_like(means)
    member[places] = rows.covariates
    return np.where(np.abs(means - member) <= 1e-11 * np.abs(member), member, means), places


@lru_cache(16)
def _normals(pairs: int, size: int) -> Floats:
    """Fixed draws in opposite pairs: they are a rule of integration, not a source of chance."""
    normals = np.random.default_rng(0).standard_normal((pairs, size))
    return np.concatenate([normals, -normals])


class HazardSurface:
    """The hazard of the rows' `exits` up to time `end`, as draws from its posterior.

    `exposure` and the variance of the events, `noise`, are shaped (cells, bins). The expected
    `events` have a run of bins for each draw.
    """

    def __init__(self, sample: Episodes, exits: Floats, end: float) -> None:
        if end <= sample.origin:
            raise TooLittleDataError("every row has the same time")
        rows = replace(
            sample,
            times=np.minimum(sample.times, end),
            status=np.where(sample.times <= end, exits, 0),
            entry=None if sample.entry is None else np.minimum(sample.entry, end),
            clock=Clock(resolution=0.0),  # Beran's estimator takes times as they were recorded
        )
        self.cells, places = _cells(rows)
        fit = fit_hazard(rows, _BINS, cells=(self.cells, places))
        bins, posterior = fit.bins, fit.posterior
        self.edges = bins.edges
        self._predictor = posterior.predictor
        self._in_time = [block[:, 1:] for block in self._predictor.in_time(bins.middles)]
        widths = np.diff(bins.edges) / bins.span
        self._log_widths = np.log(widths)
        weighted = [rows.weights.each]
        if rows.weights.is_sampling:
            weighted.append(rows.weights.squares)
        exposures = (Exposure.of(fit.rows, bins, places, len(self.cells), x) for x in weighted)
        sums = [exposure.matrix()[1:].T / widths for exposure in exposures]
        self.exposure = sums[0]
        pairs = _DRAWS // (2 if len(self.cells) <= _MOST_CELLS else 4)
        root = posterior.error_root(posterior.likelihood.information)
        self._draws = posterior.mean + _normals(pairs, len(root)) @ root.T
        rates = self.rates_at(self.cells)
        self.noise = np.full(2 * pairs, 0.5 / pairs) @ rates * sums[-1]
        rates *= self.exposure[:, None]
        self.events = rates.reshape(len(rates), -1)

    def rates_at(self, points: Floats) -> Floats:
        """The rise of the cumulative hazard over each bin, shaped (points, draws, bins)."""
        logs = self._predictor.columns(self._in_time, Points(points)).log_rates(self._draws)
        logs = np.add(logs.transpose(2, 0, 1), self._log_widths, order="C")
        return np.asarray(np.exp(logs, out=logs))
