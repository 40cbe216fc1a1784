"""Weibull mixtures: the parametric guesses behind the pilot bandwidths."""

from __future__ import annotations

from dataclasses import dataclass
from math import log

import numpy as np

from ...._episodes.counts import Counts
from ...._native import core
from ...._support.types import Floats

_LIGHTEST = 0.1
"""The least weight of a component, so that none is spent on a spike at a few times."""
_SUMMARY_BINS = 128
"""Mixtures are fitted to a summary in so many bins, so that each step's cost is bounded."""
_AT_SCALE = 0.62
"""About the share of a Weibull distribution that lies below its scale."""
_CUSHION = 1e-200
"""Added to each likelihood, so that an outlier cannot make the loss infinite."""


def derivative_polynomials(shape: float, order: int) -> Floats:
    """Rows of coefficients of Q_0 .. Q_order.

    With z = (t / scale)^shape, the k-th derivative of a Weibull density w is w Q_k(z) / t^k,
    where Q_0 = 1 and Q_{k+1} = (shape - 1 - k - shape z) Q_k + shape z Q_k'.
    """
    polynomials = np.zeros((order + 1, order + 1))
    polynomials[0, 0] = 1
    for k in range(order):
        polynomials[k + 1] = (shape * np.arange(1, order + 2) - 1 - k) * polynomials[k]
        polynomials[k + 1, 1:] -= shape * polynomials[k, :-1]
    return polynomials


@dataclass(frozen=True)
class Mixture:
    components: Floats
    """One row of (shape, scale, weight) for each."""

    def derivatives(self, t: Floats, order: int) -> Floats:
        """The density and its derivatives up to `order`, in rows, at positive times."""
        result = np.zeros((order + 1, len(t)))
        for shape, scale, weight in self.components:
            z = np.exp(np.minimum(shape * np.log(t / scale), 7))
            polynomials = derivative_polynomials(shape, order)
            values = np.einsum("kj,tj->kt", polynomials, np.vander(z, order + 1, increasing=True))
            result += weight * shape * z * np.exp(-z) * values
        return result / np.vander(t, order + 2, increasing=True).T[1:]


def _log_summary(counts: Counts) -> Counts:
    """Log times, in a fine summary. A zero time counts as half the smallest positive one."""
    time = np.maximum(counts.time, counts.time[int(counts.time[0] == 0)] / 2)
    return Counts(np.log(time, out=time), counts.events, counts.censored).summarised(_SUMMARY_BINS)


def _single(data: Counts) -> tuple[float, float]:
    """The maximum likelihood shape and log scale, from log times."""
    return core.fit_weibull(data.time, data.events, data.censored)


def fit_weibull(counts: Counts) -> Mixture:
    shape, log_scale = _single(_log_summary(counts))
    return Mixture(np.array([[shape, np.exp(log_scale), 1.0]]))


def fit_mixture(counts: Counts, start: tuple[float, ...] | None = None) -> Mixture:
    """Up to three components, none lighter than 0.1, their number chosen by BIC.

    The fit works on times transformed to make the best single Weibull a unit exponential, so it
    is the same in every unit of time.
    """
    logs = _log_summary(counts)
    shape, log_scale = _single(logs)
    data = Counts(shape * (logs.time - log_scale), logs.events, logs.censored)
    best = np.ones((1, 3))
    best_loss = core.weibull_loss(data.time, data.events, data.censored, best, _CUSHION)[0]
    events = float(data.events.sum())
    penalty = 1.5 * np.log(events)  # BIC / 2, for three more parameters

    guesses, bounds = _quantile_starts(data), _bounds(data)
    if start is not None:
        shapes, scales = np.array(start[0:6:2]), np.array(start[1:6:2])
        weights = [*start[6:], 1 - sum(start[6:])]
        given = [np.log(shapes / shape), shape * (np.log(scales) - log_scale), np.log(weights)]
        guesses = [np.array(given)[:, :2], np.array(given)]
    for guess in guesses:
        if events < 5 * guess.shape[1]:
            break
        lower, upper = bounds.repeat(guess.shape[1], axis=1)
        components, loss = core.fit_mixture(
            data.time, data.events, data.censored, _LIGHTEST, lower, upper, guess.ravel()
        )
        if loss + penalty * (len(components) - len(best)) < best_loss:
            best, best_loss = components, loss
    rows = [(k * shape, np.exp(log(x) / shape + log_scale), w) for k, x, w in best.tolist()]
    return Mixture(np.array(rows))


def _quantile_starts(data: Counts) -> list[Floats]:
    """Rows of log shape, log scale and weight logit, for two and for three components that are
    spread over the events."""
    share = data.events.cumsum() / data.events.sum()
    starts = []
    for size in (2, 3):
        levels = [(k + _AT_SCALE) / size + 1e-9 for k in range(size)]
        centres = data.time[share.searchsorted(levels)]
        starts.append(np.array([[log(1.5)] * size, centres, [0] * size]))
    return starts


def _bounds(data: Counts) -> Floats:
    """The least and the greatest log shape, log scale and weight logit, in two rows."""
    # A component's log times have spread 1 / shape. Keeping that above the typical gap between
    # distinct times, and a tenth of the whole spread, stops it from collapsing onto ties.
    gaps = np.sort(data.time[1:] - data.time[:-1])
    median = float(gaps[len(gaps) // 2] + gaps[(len(gaps) - 1) // 2]) / 2
    sharpest = max(0.5 / max(median, 0.05), 1.5)
    return np.array([[log(0.2), data.time[0] - 1, -8], [log(sharpest), data.time[-1] + 8, 8]])
