"""The errors of fitted hazards, and from those the errors of their curves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._estimands import CUMULATIVE_HAZARD, Estimand
from ..._support.types import Floats
from ..bases.basis import Points
from ..silence import Silence
from .causes import CompetingHazards
from .curve import HazardCurve
from .mixture import Mixture

_Read = Callable[[Mixture], Floats]

MEMBERS = 256
"""So many members of a population show what share of its curve is in doubt."""
_REACH = 2.0
"""A curve is far from linear in a wide prior, so it is worked out at so many deviations."""


@dataclass(frozen=True)
class HazardErrors:
    """Those of the causes of some `CompetingHazards`. They hold no rows.

    The errors of a curve are shaped (sources, times). To first order, its error is a vector of
    standard normals times that, and all the curves of the same hazards share the vector.
    """

    root: Floats
    """The errors of the causes' coefficients, in turn, are this times standard normals."""
    rougher: dict[int, Floats]
    """Each cause's coefficients under less smoothing, whose distance estimates the bias."""
    hidden: Floats | None
    """The errors of the log hazard that inspections hide, shaped (sources, bins)."""
    silences: dict[int, Silence]
    """Each cause's."""

    def doubt(self, mixture: Mixture, cause: int, read: _Read, t: Floats) -> Floats | None:
        """How far below and above itself a curve may lie for want of rows, as shares of itself.

        They are deviations, shaped (3, times), or None if the rows are nowhere silent for it. The
        third is the part that it shares with the other curves of the fit.
        """
        whole = self._doubt(mixture, cause, read, t)
        if whole is None:
            return None
        of_asked = replace(self, silences={k: x.of_asked() for k, x in self.silences.items()})
        own = of_asked._doubt(mixture, cause, read, t)
        squares = whole.max(axis=0) ** 2 - (0 if own is None else own.max(axis=0) ** 2)
        return np.vstack([whole, np.sqrt(squares.clip(0))])

    def _doubt(self, mixture: Mixture, cause: int, read: _Read, t: Floats) -> Floats | None:
        members, fits = mixture.population.thinned(MEMBERS), mixture.hazards.fits
        points, parts = Points(members.points), []
        for code, silence in self.silences.items():
            if silence.deviations(points, silence.edges).any():
                shifts = (partial(_shift, silence, z) for z in (-_REACH, 0, _REACH))
                shifted = (fits | {code: replace(fits[code], shift=x)} for x in shifts)
                low, own, high = (read(Mixture(CompetingHazards(x), members)) for x in shifted)
                changes = np.sort([low, high], axis=0) - own  # a higher rival lowers F
                parts.append(changes / (_REACH * np.maximum(own, 1e-100)))
        if len(points) == 1 and cause in fits and (size := self.silences[cause].of_shape):
            totals = mixture.table(cause).cumulative_hazard(t).clip(1e-100, 100)
            below = np.minimum(size * np.exp(totals) / totals, 1)
            parts.append(np.array([below, np.zeros(len(t))]))
        return np.asarray(np.linalg.norm(parts, axis=0)) if parts else None

    def of_gradients(self, gradients: Floats) -> Floats:
        """From a curve's `gradients` to its errors."""
        return np.vstack([self.root.T @ gradients[:-1], gradients[-1]])

    def of_curve(self, curve: HazardCurve, estimand: Estimand, t: Floats) -> tuple[Floats, Floats]:
        """The errors of -log S, H, f or h, and the bias at each time."""
        errors = self.of_gradients(curve.gradients(estimand, t))
        # Exact times pin H down, but inspections leave it to the smoothing, as the rates are.
        if not estimand.is_rate and self.hidden is None:
            return errors, np.zeros(len(t))
        read = estimand.of if estimand.is_rate else CUMULATIVE_HAZARD.of
        rougher = curve.with_coefficients(self.rougher[curve.cause])
        bias = read(curve.table)(t) - read(rougher.table)(t)
        if self.hidden is None:
            return errors, bias
        hidden = _hidden_errors(self.hidden, curve, estimand, t)
        if not estimand.is_rate:
            # Most of that error in H is sampling error and smoothing bias, which the spline has
            # too. So it adds only its excess, and the squared error is the larger of the two.
            own, whole = (np.sum(x**2, axis=0) for x in (errors, hidden))
            hidden *= np.sqrt(np.maximum(whole - own - bias**2, 0) / (whole + 1e-300))
        return np.vstack([errors, hidden]), bias


def _shift(silence: Silence, z: float, points: Points, t: Floats) -> Floats:
    return z * silence.deviations(points, t)


def _hidden_errors(root: Floats, curve: HazardCurve, estimand: Estimand, t: Floats) -> Floats:
    """From the errors of the log hazard in each bin to those of -log S, H, f or h."""
    table, edges = curve.table, curve.hazard.bins.edges
    at_edges = table.cumulative_hazard(edges)[:, None]
    rises = table.cumulative_hazard(t).clip(at_edges[:-1], at_edges[1:]) - at_edges[:-1]
    of_totals: Floats = root @ rises
    if not estimand.is_rate:
        return of_totals
    middles = (edges[1:] + edges[:-1]) / 2
    of_logs = np.array([np.interp(t, middles, x) for x in root])
    if estimand.is_of_survival:  # log f = log h - H
        of_logs -= of_totals
    return np.asarray(of_logs * estimand.of(table)(t))
