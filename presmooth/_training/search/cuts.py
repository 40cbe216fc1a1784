"""Moves the cut of each step to where the likelihood is greatest, among all the rows' values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._hazard.bases.basis import Basis, Points
from ..._hazard.bases.sharp import Step
from ..._hazard.bases.time import Steady
from ..._hazard.columns import Columns
from ..._hazard.terms import Predictor
from ..._support.types import Floats
from ..likelihood.binned import BinnedRows
from ..likelihood.likelihood import Likelihood
from ..likelihood.observations import LogLikelihood
from ..likelihood.posterior import Posterior

_LEAST_GAIN = 0.5
"""A cut stays unless moving it gains so much log-likelihood, which is one standard error."""


def moved_cuts(
    posterior: Posterior, likelihood: Likelihood, data: BinnedRows
) -> dict[Basis, Basis]:
    """The new step for each that should move. Steps that share a cut move together."""
    factors = (factor for term in posterior.predictor.terms for factor in term.factors)
    steps = list(dict.fromkeys(replace(x, is_above=True) for x in factors if isinstance(x, Step)))
    if not steps:
        return {}
    moves: dict[Basis, Basis] = {}
    for step, gains in zip(steps, _gains(steps, posterior, likelihood, data), strict=True):
        x = data.points.covariates[:, step.covariates[0]]
        values, places = np.unique(x, return_inverse=True)
        # The log-likelihood, up to a constant, with the cut just above each value but the last.
        profile = np.cumsum(np.bincount(places, np.where(x > step.cut, gains, -gains)))[:-1]
        best, now = profile.argmax(), np.searchsorted(values, step.cut) - 1
        if profile[best] > profile[now] + _LEAST_GAIN:
            moved = replace(step, cut=float(values[best] + values[best + 1]) / 2)
            moves |= {step: moved, step.flipped(): moved.flipped()}
    return moves


def _gains(
    steps: list[Step], posterior: Posterior, likelihood: Likelihood, data: BinnedRows
) -> Floats:
    """What each point's log-likelihood would gain on the other side of each step.

    If that changes a log rate by d, the gain is d events - expected (exp(d) - 1). Where d is the
    same at all times, those need only be summed over them.
    """
    predictor, middles = posterior.predictor, data.bins.middles
    parts = []
    for step in steps:
        terms = [x for x in predictor.terms if {step, step.flipped()} & set(x.factors)]
        part = Predictor([predictor.terms[0], *terms], 0.0)
        mean = np.concatenate([posterior.mean[predictor.places[x]] for x in part.terms])
        is_steady = all(x.time_basis == Steady() for x in terms)
        parts.append((part, part.in_time(middles[: 1 if is_steady else None]), mean))

    def of_run(run: slice, _: Columns, own: LogLikelihood) -> Floats:
        here = data.points.part(run)
        by_bin = own.slopes, own.curvatures
        summed = own.slopes.sum(axis=0, keepdims=True), own.curvatures.sum(axis=0, keepdims=True)
        gains = np.empty((len(steps), len(here)))
        for k, (step, (part, in_time, mean)) in enumerate(zip(steps, parts, strict=True)):
            there = Points(here.covariates, {step: 1 - here[step], step.flipped(): here[step]})
            after, before = (part.columns(in_time, x).log_rates(mean) for x in (there, here))
            slopes, curvatures = summed if len(after) == 1 else by_bin
            change = (after - before)[: len(slopes)]
            gains[k] = np.sum(change * slopes - curvatures * (np.expm1(change) - change), axis=0)
        return gains

    gains = np.concatenate(list(likelihood.map(of_run, posterior.mean)), axis=1)
    return np.asarray(gains / likelihood.dispersion)
