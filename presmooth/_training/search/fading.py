"""The term by which effects fade as risk mounts up.

People with equal covariates still differ, and the frail ones leave first. Those with high risks are
therefore soon a hardier lot than those with low ones, and the hazards draw together. Under a gamma
frailty (Vaupel, Manton and Stallard 1979) of variance 1, which gives proportional odds,

    log h(t | x) = baseline(t) + score(x) - log(1 + H),  with H = H0(t) exp(score(x)).

Other frailties, and covariates that speed up a lognormal or log-logistic lifetime, add nearly a
multiple of that last part. So it is one term with one coefficient. Its change over time, its bend
in the score and its bend in time then come together, whereas terms for each would be shrunk apart.

It is not a function of time times one of the covariates, but it is very nearly a sum of three.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._hazard.bases.basis import Points, RiskScore
from ..._hazard.bins import Bins
from ..._hazard.priors import Prior
from ..._hazard.terms import Role, Term
from ..._native import core
from ..._support.types import Floats

_RANK, _KNOTS = 3, 25
"""With more products, even 20,000 rows of the design "accelerated" are fitted no better. The knots
along the score lie about a third of its deviation apart."""


@dataclass(frozen=True, eq=False)
class ScoreProfiles:
    """Functions of the risk score that are linear between some knots."""

    score: RiskScore
    knots: Floats
    heights: Floats
    """Shaped (functions, knots)."""
    covariates = ()

    @property
    def size(self) -> int:
        return len(self.heights)

    def columns(self, points: Points) -> Floats:
        return core.polylines(points[self.score][0], self.knots, self.heights)


@dataclass(frozen=True, eq=False)
class TimeProfiles:
    """Functions of time that are linear in log(t + the first middle) between the bins' middles.

    The first piece runs on down to time 0. Held level there, it would put a kink in h.
    """

    middles: Floats
    heights: Floats
    """Shaped (functions, middles)."""

    @property
    def size(self) -> int:
        return len(self.heights)

    def columns(self, shares: Floats) -> Floats:
        logs, knots = (np.log(np.maximum(t, 0) + self.middles[0]) for t in (shares, self.middles))
        values = np.array([np.interp(logs, knots, own) for own in self.heights])
        if len(knots) > 1:
            first_slopes = np.diff(self.heights[:, :2]) / (knots[1] - knots[0])
            values += first_slopes * np.minimum(logs - knots[0], 0)
        return values


def fading_term(score: RiskScore, rises: Floats, bins: Bins, prior: Prior) -> Term:
    """log(1 + H), where H0 has these rises over the bins after the first instant.

    Its line in log H is taken out, by least squares over the events that a normal score would give.
    The slopes and the baseline hold that line, and so keep their meaning as mean effects.
    """
    knots = np.linspace(*score.ends, _KNOTS)
    # These are shaped (bins, knots).
    log_totals = np.log(np.cumsum(rises) - rises / 2)[:, None] + score.deviation * knots
    totals = np.exp(log_totals)
    log_events = np.log(rises)[:, None] + score.deviation * knots - totals - knots**2 / 2
    events = np.exp(log_events - log_events.max())
    events /= events.sum()

    line, values = (x - np.vdot(events, x) for x in (log_totals, np.log1p(totals)))
    values -= line * (np.vdot(events * line, values) / (np.vdot(events * line, line) + 1e-12))
    of_score = np.linalg.eigh(values.T @ values)[1][:, -_RANK:].T.copy()
    in_time = TimeProfiles(bins.middles[1:], of_score @ values.T)
    profiles = ScoreProfiles(score, knots, of_score)
    return Term(profiles, in_time, prior, Role.SMOOTH, is_tied=True)
