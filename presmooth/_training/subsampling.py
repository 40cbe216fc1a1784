"""Evens out the noise of a sample that keeps most events and few of the other rows.

A kept row without an event then stands for many. Where risks are high it is expected to have had
many events, and its residual swamps those of the events. The likelihood cannot see that, and would
take it for steps and interactions.

Let events have the typical weight a, and other rows b. For rows that are expected to reach H, the
variance of the score over its information is then

    a + (b - a) H^2 / (exp(H) - 1).

Dividing each weight by that leaves one dispersion for all rows. It is a function of the covariates
alone, so the fit stays consistent. It is also more precise, as in weighted least squares.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._episodes.episodes import Episodes
from .._hazard.curves.population import runs_of
from .._hazard.hazard import Hazard
from .._support.types import Floats


def excess_weight(rows: Episodes) -> float:
    """b / a - 1, or 0 if that is negative, or if there are no sampling weights to even out."""
    weights, is_event = rows.weights, rows.status > 0
    if not (weights.is_sampling and rows.schema.names) or is_event.all():
        return 0.0
    a, b = (weights.squares[x].sum() / weights.each[x].sum() for x in (is_event, ~is_event))
    return max(float(b / a) - 1, 0.0)


def evened(rows: Episodes, pilot: Hazard) -> Episodes:
    """The rows with their weights divided by that ratio over a, under a pilot of their hazard."""
    at_entry, at_exit, at_last = _totals(rows, pilot)
    # A row's own follow-up depends on its outcome. So all take the typical share of H at the end.
    shares = (at_exit - at_entry) / at_last
    weights = rows.weights.each
    if rows.chains is not None:
        shares = np.bincount(rows.chains.first_rows, shares)[rows.chains.first_rows]
    typical = np.average(
        shares, weights=weights * (at_exit - at_entry) * (1 - rows.status) + 1e-300
    )
    reached = (typical * at_last).clip(1e-12, 100)
    ratios = 1 + excess_weight(rows) * reached**2 / np.expm1(reached)
    return replace(rows, weights=replace(rows.weights, values=weights / ratios))


def _totals(rows: Episodes, hazard: Hazard) -> Floats:
    """Each row's H at its entry, at its exit and at the end of follow-up, shaped (3, rows)."""
    totals = np.zeros((3, rows.n_rows))
    for run in runs_of(rows.n_rows):
        table = hazard.table(rows.covariates[run])
        paired = replace(table, pairing=np.arange(len(table.totals)))
        if rows.entry is not None:
            totals[0, run] = paired.cumulative_hazard(rows.entry[run])
        totals[1, run] = paired.cumulative_hazard(rows.free_until[run])
        totals[2, run] = table.totals[:, -1] + 1e-300
    return totals
