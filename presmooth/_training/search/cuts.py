"""Moves the cut of each step to where the likelihood is greatest, among all the rows' values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ..._hazard.bases.basis import Basis, Points
from ..._hazard.bases.sharp import Step
from ..._hazard.bases.time import Steady
from ..._hazard.terms import Term
from ..._support.types import Floats
from ..likelihood.binned import BinnedRows
from ..likelihood.posterior import ROUGH_TOLERANCE
from .residuals import Residuals


def moved_cuts(
    coefficients: Mapping[Term, Floats], residuals: Residuals, data: BinnedRows
) -> dict[Basis, Basis]:
    """The new step for each that should move. Steps that share a cut move together."""
    factors = (factor for term in coefficients for factor in term.factors)
    steps = list(dict.fromkeys(replace(x, is_above=True) for x in factors if isinstance(x, Step)))
    if not steps:
        return {}
    by_run = residuals.map(partial(_gains, steps, coefficients, residuals, data))
    moves: dict[Basis, Basis] = {}
    for step, gains in zip(steps, np.concatenate(list(by_run), axis=1), strict=True):
        x = data.points.covariates[:, step.covariates[0]]
        values, places = np.unique(x, return_inverse=True)
        # The log-likelihood, up to a constant, with the cut just above each value but the last.
        profile = np.cumsum(np.bincount(places, np.where(x > step.cut, gains, -gains)))[:-1]
        best, now = profile.argmax(), np.searchsorted(values, step.cut) - 1
        # Twice the gain is the move's squared length, in standard errors.
        if 2 * (profile[best] - profile[now]) / residuals.dispersion > ROUGH_TOLERANCE:
            moved = replace(step, cut=float(values[best] + values[best + 1]) / 2)
            moves |= {step: moved, step.flipped(): moved.flipped()}
    return moves


def _gains(
    steps: list[Step],
    coefficients: Mapping[Term, Floats],
    residuals: Residuals,
    data: BinnedRows,
    run: slice,
    values: Floats,
    variances: Floats,
) -> Floats:
    """What the log-likelihood of each point in a run would gain on the other side of each step."""
    here, times = data.points.part(run), data.bins.middles[: len(values)]
    summed = values.sum(axis=0, keepdims=True), variances.sum(axis=0, keepdims=True)
    gains = np.empty((len(steps), len(here)))
    for k, step in enumerate(steps):
        there = Points(here.covariates, {step: 1 - here[step], step.flipped(): here[step]})
        change = np.zeros((1, len(here)))  # one row serves for all times, while it is steady
        for term, own in coefficients.items():
            if term.basis is not None and {step, step.flipped()} & set(term.factors):
                of_time = term.time_basis.columns(
                    times[:1] if term.time_basis == Steady() else times
                )
                effects = own.reshape(term.basis.size, -1) @ of_time
                change = change + effects.T @ (there[term.basis] - here[term.basis])
        slopes, curvatures = summed if len(change) == 1 else (values, variances)
        gains[k] = np.sum(change * slopes - curvatures * residuals.loss(change), axis=0)
    return gains
