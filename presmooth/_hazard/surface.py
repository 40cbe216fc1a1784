"""The hazard model on a coarse grid: the pilot of the "auto" covariate bandwidths."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._data.sample import Sample
from .._support.problems import TooLittleDataError
from .._support.types import Floats, Indices
from .bins import OFF_GRID
from .design import LARGEST_LOG
from .lines import NumericLine
from .rows import Rows
from .samples import rows_of
from .search import fit_hazard

_BINS, _DRAWS, _MOST_LEVELS, _MOST_CELLS = 12, 32, 128, 2048
"""The selector's cost at each point is the product of the bins, the draws and the cells. A dozen
covariates or more can leave more cells than that, and then get half the draws."""


def _cells(rows: Rows) -> tuple[Floats, Indices]:
    """The mean covariates of groups of like rows, and each row's group."""
    levels = max(min(int(_MOST_CELLS ** (1 / len(rows.levels))), _MOST_LEVELS), 2)
    places, weights = np.zeros(len(rows.times), np.intp), rows.weights / rows.weights.sum()
    for x in rows.covariates.T:
        z = NumericLine.of(x, weights)(x)[0]
        level = ((z - z.min()) / (np.ptp(z) or 1) * (levels - OFF_GRID)).astype(np.intp)
        places = np.unique(places * levels + level, return_inverse=True)[1]
    sums = np.column_stack([np.bincount(places, weights * x) for x in rows.covariates.T])
    means = sums / np.bincount(places, weights)[:, None]
    # Rounding must not make several values of one: a mean within it of a row's value is that.
    member = np.empty_like(means)
    member[places] = rows.covariates
    return np.where(np.abs(means - member) <= 1e-11 * np.abs(member), member, means), places


class HazardSurface:
    """Of the rows' `exits` up to time `end`, as draws from its posterior.

    `exposure` and the variance of the events, `noise`, are shaped (cells, bins). The expected
    `events` have a run of bins for each draw.
    """

    def __init__(self, sample: Sample, exits: Floats, end: float) -> None:
        if end <= sample.origin:
            raise TooLittleDataError("every row has the same time")
        rows = replace(
            rows_of(sample),
            times=np.minimum(sample.times, end),
            status=exits * (sample.times <= end),
            entry=None if sample.entry is None else np.minimum(sample.entry, end),
            step=0.0,  # Beran's estimator takes the times as they were recorded
            heaps=np.empty(0),
        )
        self.cells, places = cells = _cells(rows)
        fit = replace(fit_hazard(rows, is_pilot=True, bin_count=_BINS, cells=cells), rows=None)
        bins, self.design = fit.bins, fit.posterior.design
        baseline, changes = self.design.by_time(bins.middles)
        self.edges, self.by_time = bins.edges, (baseline[:, 1:], changes[:, 1:])
        widths = np.diff(bins.edges) / bins.span
        weighted = [rows] if rows.squares is None else [rows, replace(rows, weights=rows.squares)]
        sums = [bins.tally(x, places, len(self.cells)).exposure[1:].T / widths for x in weighted]
        self.exposure = sums[0]
        # Fixed draws in opposite pairs: they are a rule of integration, not a source of chance.
        pairs = _DRAWS // (2 if len(self.cells) <= _MOST_CELLS else 4)
        normals = np.random.default_rng(0).standard_normal((pairs, len(fit.error_root)))
        self.draws = fit.posterior.mean + np.concatenate([normals, -normals]) @ fit.error_root.T
        self.offsets = fit.offset + np.log(widths)
        rates = self.rates_at(self.cells)
        self.noise = rates.mean(axis=1) * sums[-1]
        rates *= self.exposure[:, None]
        self.events = rates.reshape(len(rates), -1)

    def rates_at(self, points: Floats) -> Floats:
        """The rise of the cumulative hazard over each bin, shaped (points, draws, bins)."""
        logs = self.design.columns(self.by_time, points).drawn_log_rates(self.draws)
        logs += self.offsets
        return np.asarray(np.exp(np.minimum(logs, LARGEST_LOG, out=logs), out=logs))
