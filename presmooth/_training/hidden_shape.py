"""The error that comes from not seeing when, between two inspections, the events came.

The baseline's prior learns how smooth the hazard is from what the data show. Yearly inspections
show nothing of its course within a year, so a seasonal hazard would be fitted as a flat one, with
limits that shrink as the rows grow. The limits therefore allow for a second, fixed
source of error: a random walk added to the log hazard, as far as the inspections hide it.

Let P be the walk's precision over the bins, E the diagonal matrix of events within one bin, and M
the sum of v v' over the other events, with v as in `Coupling`. Had those been seen in their bins,
each row of M would be gathered on its diagonal. So what the inspections hide has covariance

    (P + E + M)^-1 - (P + E + diag(M 1))^-1.

That is never negative, and is 0 if no interval spans two bins.
"""

from __future__ import annotations

import numpy as np

from .._hazard.bins import Bins, sums_at
from .._native import core
from .._support.types import Floats
from .likelihood.binned import BinnedRows
from .likelihood.likelihood import Likelihood
from .likelihood.posterior import Posterior

_WANDER = 2.0
"""The walk's deviation over all of follow-up. With ten common inspections, the limits of h then
allow it to rise or fall by about half within each gap, and with two, severalfold."""
_LOG_OFFSET = 0.02
"""Half of the walk is in log(share of follow-up + this), since hazards change fastest early on."""
_LEAST_STEP = 1e-6
"""Bins may be as narrow as rounding allows, and the precision of a step must stay finite."""


def information_in_bins(likelihood: Likelihood, coefficients: Floats) -> Floats:
    """E + M: what the rows say of a change in the log hazard of each bin."""
    tally = likelihood.tally
    information = np.diag(sums_at(tally.bins, tally.events, len(tally.edges)))
    for _, columns, own in likelihood.by_run(coefficients):
        if own.coupling is not None:
            part = core.couple(columns.blocks[:1], own.coupling.vectors)[0]
            information[: len(part), : len(part)] += part
    return information / likelihood.dispersion


def hidden_root(data: BinnedRows, posterior: Posterior) -> Floats:
    """R, shaped (sources, bins after the first instant), such that R' R is that covariance."""
    information = information_in_bins(data.likelihood(posterior.predictor), posterior.mean)[1:, 1:]
    known, seen = walk_precision(data.bins), np.diag(information.sum(axis=1))
    sizes, shapes = np.linalg.eigh(np.linalg.inv(known + information) - np.linalg.inv(known + seen))
    return np.asarray((shapes * np.sqrt(sizes.clip(0))).T)


def walk_precision(bins: Bins) -> Floats:
    """Of the walk at the middles of the bins. Its level is as good as free."""
    shares = bins.middles[1:]
    clock = (shares + np.log1p(shares / _LOG_OFFSET) / np.log1p(1 / _LOG_OFFSET)) / 2
    steps = np.diff(np.eye(len(shares)), axis=0)
    variances = _WANDER**2 * np.maximum(np.diff(clock), _LEAST_STEP)
    return np.asarray(steps.T / variances @ steps + 1e-4 * np.eye(len(shares)))
