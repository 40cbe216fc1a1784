"""The error of a presmoothed, semiparametric or classical S or H, from each unit's influence."""

from __future__ import annotations

import numpy as np

from .._episodes.episodes import Episodes
from .._numerics.error import Error
from .._numerics.kernels import PolynomialKernel
from .._numerics.logistic import LogisticFit
from .._support.types import Floats
from .influence import Cells
from .reading import Reading

Presmoothing = tuple[PolynomialKernel, float]
"""The kernel and the bandwidth that smooth the event indicators."""


def short_of_one(jumps: Floats, at_risk: Floats) -> Floats:
    """Hazard jumps capped as if half a row survived, so that S has a logarithm and limits."""
    return np.asarray(np.minimum(jumps, 1 - 1 / (2 * np.maximum(at_risk, 1) + 1)))


def presmoothed_effects(
    cells: Cells, presmoothing: Presmoothing | None, events: Floats, effect: Floats
) -> list[Floats]:
    """What an event and a censoring add, as each moves the probabilities of its neighbours.

    `events`, shaped (cells,), are those expected in each cell, and `effect` is what one of them
    adds to the curve. It and both results are shaped (cells, times).
    """
    if presmoothing is None:
        return [effect, np.zeros_like(effect)]
    kernel, width = presmoothing
    time = cells.time
    rows = cells.sums(cells.sample.counts.rows)
    heights = kernel.density((time - time[:, None]) / width)
    heights *= rows / (heights @ rows)
    expected = effect * (events / rows)[:, None]
    common = expected - heights @ expected
    return [common + heights @ effect, common]


def product_limit_error(
    sample: Episodes,
    reading: Reading,
    probability: Floats | None = None,
    presmoothing: Presmoothing | None = None,
    logistic: LogisticFit | None = None,
) -> Error:
    """The error of a product-limit curve, which by default is the classical one.

    Otherwise `probability` replaces each row's event indicator, and `presmoothing` or `logistic`
    says how it was estimated.
    """
    probability = sample.status if probability is None else probability
    cells = reading.cells(sample)
    sizes = sample.risk.sizes

    def rises_of(p: Floats) -> Floats:
        jumps = sample.risk.hazard_jumps(p)
        return cells.sums(
            -np.log1p(-short_of_one(jumps, sizes)) if reading.is_of_survival else jumps
        )

    rises = rises_of(probability)
    at_risk = cells.at_risk
    centre, by_rise = reading.apply(cells, rises)
    expected = cells.row_sums(sample.weights.times(probability))
    jumps = expected / at_risk
    per_event = 1 / at_risk
    if reading.is_of_survival:
        jumps = np.where(cells.is_single, short_of_one(jumps, at_risk), jumps)
        per_event /= np.where(cells.is_single, 1 - jumps, 1)
    event = reading.event_size(cells, rises)
    # What one more event in a cell adds to the curve, and what one more row at risk there takes.
    effect = by_rise * per_event[:, None]
    dilution = effect * jumps[:, None]

    if logistic is not None and logistic.converged:  # the indicators act through its coefficients
        slopes = logistic.design.T * sample.weights.times(probability * (1 - probability))
        # A row's score s moves the coefficients by I^-1 s, and so the curve by s' by_score.
        by_score = np.linalg.solve(logistic.information, cells.row_sums(slopes) @ effect)
        scores = logistic.design * (sample.status - probability)[:, None]
        shares = [probability, 1 - probability]
        parts = cells.linearised(
            shares, [effect, 0 * effect], dilution, (scores, np.asarray(by_score))
        )
        return Error(centre, *parts, event=event)

    effects = presmoothed_effects(cells, presmoothing, expected, effect)
    parts = cells.linearised([sample.status, 1 - sample.status], effects, dilution)
    # The classical curve has no bias, so the distance from it shows what presmoothing has added.
    bias = centre - reading.apply(cells, rises_of(sample.status))[0] if presmoothing else 0.0
    return Error(centre, *parts, bias, event)
