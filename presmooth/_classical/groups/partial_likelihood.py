"""Cox's partial likelihood for groups, with Efron's rule for ties.

Row i has the weight w_i, the vector x_i that marks its group, and the risk r_i = exp(beta' x_i).
At an event time, W is the weight of the events, and

    S = sum of w_i r_i Y_i,     a = sum of w_i r_i Y_i x_i,
    E = sum of w_i r_i dN_i,    e = sum of w_i r_i dN_i x_i.

Each of the tied events there sees the risk S - f E, for its own fraction f (see `efron`), and in it
the mean (a - f e) / (S - f E). Write A_p and B_p for W times the mean over those events of
f^p / (S - f E) and of f^p / (S - f E)^2. With a function g of time, the score and the information
of the covariates g x are

    U(g) = sum over t of g (sum of w_i dN_i x_i - A_0 a + A_1 e),
    I(g) = sum over t of g (diag(A_0 a - A_1 e) - a (B_0 a - B_1 e)' + e (B_1 a - B_2 e)').

No array is shaped (times, groups). I and the score residuals are only ever multiplied by a few
directions V, shaped (groups, m), which takes one pass over the rows.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..._support.progress import tick
from ..._support.types import Floats
from .efron import efron_means
from .pooled import PooledRiskSets, risk_set_sums, running_totals

_LONGEST_STEP = 3.0
"""The most that one step changes a log ratio. Far from the maximum, Newton's would overflow."""
_SHORTEST_STEP = 1e-7
"""A step this short ends the search. The next would be shorter by a factor of 1e5 or more."""
_MOST_STEPS = 200
"""Far from the maximum a step gains about 1, and weights cannot put it further away than 70."""


class CoxData:
    """What the partial likelihood needs of the rows, whatever the ratios.

    Other causes count as censorings, and strata are laid end to end.
    """

    def __init__(self, pooled: PooledRiskSets) -> None:
        self.pooled = pooled = pooled.without_rivals().end_to_end()
        self.events = pooled.events(pooled.rows.status)
        self.group_spans = pooled.members @ pooled.spans
        self.group_events = pooled.members @ self.events
        self.deaths: Floats = self.events.T @ pooled.weight  # W
        self.tied: Floats = np.maximum(np.round(self.events.T @ pooled.people), 1)
        self.has_ties = bool(np.any(self.tied > 1))

    def by_time(self, row_values: Floats) -> Floats:
        """At each event time, the value that the rows with an event there share."""
        return np.asarray((self.events.T @ row_values) / (self.events.T @ self.pooled.rows.status))


class PartialLikelihood:
    """The partial likelihood at the log ratios `beta`, which has one for each group.

    Functions of time, such as g, are shaped (times, 1).
    """

    def __init__(self, data: CoxData, beta: Floats) -> None:
        self.data = data
        self.beta = beta
        self.risk = np.exp(beta)[:, None]
        failing = data.group_events.T @ self.risk  # E
        # With delayed entry, rounding could leave less at risk than fails.
        at_risk = np.maximum(risk_set_sums(data.group_spans.T @ self.risk), failing)  # S
        means = efron_means(data.tied, (failing / at_risk)[:, 0])[:, :, None]
        deaths = data.deaths[:, None]
        self._a0, self._a1 = means[1:3] * (deaths / at_risk)
        self._b0, self._b1, self._b2 = means[3:] * (deaths / at_risk**2)
        seen = np.sum(deaths * (np.log(at_risk) + means[0]))
        self.log_value = float(np.sum(data.group_events.T @ beta) - seen)

    def _exposed(self, spans: Any, events: Any, at_risk: Floats, at_event: Floats) -> Floats:
        """The sum over t of Y at_risk - dN at_event, for each row or group of `spans` and `events`.

        `at_event` is Efron's discount, which is 0 without ties.
        """
        total = spans @ running_totals(at_risk)
        return np.asarray(total - events @ at_event if self.data.has_ties else total)

    def expected(self, g: Floats | float = 1.0) -> Floats:
        """Each group's sum of g over the events that it would expect, shaped (groups, 1)."""
        spans, events = self.data.group_spans, self.data.group_events
        return self.risk * self._exposed(spans, events, g * self._a0, g * self._a1)

    def score(self, g: Floats | float = 1.0) -> Floats:
        """U(g), shaped (groups,)."""
        observed = self.data.group_events @ (g * np.ones_like(self._a0))
        return np.asarray(observed - self.expected(g))[:, 0]

    def _sums(self, directions: Floats) -> tuple[Floats, Floats]:
        """V'a and V'e, each shaped (times, m). Groups whose rows of V are 0 cost nothing."""
        data = self.data
        used = np.flatnonzero(directions.any(axis=1))
        is_sparse = 2 * len(used) < len(directions)
        spans, events = (
            x[used, :] if is_sparse else x for x in (data.group_spans, data.group_events)
        )
        values = (self.risk * directions)[used if is_sparse else slice(None)]
        a = risk_set_sums(spans.T @ values)
        return a, events.T @ values if data.has_ties else np.zeros((1, 1))

    def _centres(self, a: Floats, e: Floats) -> tuple[Floats, Floats]:
        """B_0 a - B_1 e and B_1 a - B_2 e."""
        if not self.data.has_ties:
            return self._b0 * a, e
        return self._b0 * a - self._b1 * e, self._b1 * a - self._b2 * e

    def crossed(self, directions: Floats, functions: list[Floats | None]) -> list[Floats]:
        """(diag(expected(g)) - I(g)) V for each function g, of which None stands for 1."""
        spans, events = self.data.group_spans, self.data.group_events
        centres = self._centres(*self._sums(directions))
        return [
            self.risk * self._exposed(spans, events, *(x if g is None else g * x for x in centres))
            for g in functions
        ]

    def row_residuals(self, g: Floats | float) -> Floats:
        """Each row's sum of g over its events, less that over those expected; shaped (rows, 1)."""
        data = self.data
        exposed = self._exposed(data.pooled.spans, data.events, g * self._a0, g * self._a1)
        return np.asarray(data.events @ (g * np.ones_like(self._a0)) - self._row_risk * exposed)

    def centring(self, terms: list[tuple[Floats, Floats | float]]) -> Floats:
        """The sum over pairs (V, g) of C(g) V, shaped (rows, m).

        Row i's score residual, its part in U(g), is x_i row_residuals(g) less its row of C(g),
        which comes from the mean of x over each risk set.
        """
        data = self.data
        a = e = np.zeros((1, 1))
        for directions, g in terms:
            sums = self._sums(directions)
            a, e = a + g * sums[0], e + g * sums[1]
        mean = (self._a0 * a - self._a1 * e) / data.deaths[:, None]
        exposed = self._exposed(data.pooled.spans, data.events, *self._centres(a, e))
        return np.asarray(data.events @ mean - self._row_risk * exposed)

    @cached_property
    def _row_risk(self) -> Floats:
        return self.risk[self.data.pooled.group]

    def newton_step(self) -> Floats:
        """The solution of I(1) step = U(1) that leaves the first group's log ratio at 0.

        I is nearly a diagonal less one outer product, so conjugate gradients need few passes.
        """
        from scipy.sparse.linalg import LinearOperator, cg

        expected = self.expected()[1:, 0]
        scale = 1 / np.sqrt(np.maximum(expected, np.finfo(float).tiny))

        def scaled_product(vector: Floats) -> Floats:
            tick()
            direction = scale * vector.ravel()
            (crossed,) = self.crossed(np.append(0, direction)[:, None], [None])
            return np.asarray(scale * (expected * direction - crossed[1:, 0]))

        operator = LinearOperator((len(scale), len(scale)), scaled_product, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):  # the caller checks the result
            return np.append(0, scale * cg(operator, scale * self.score()[1:], atol=0)[0])


def maximise(data: CoxData) -> PartialLikelihood:
    """The likelihood at its maximum, which must be finite. The first group is the reference."""
    current = PartialLikelihood(data, np.zeros(data.pooled.group_count))
    for _ in range(_MOST_STEPS):
        step = current.newton_step()
        if not np.isfinite(longest := np.abs(step).max()):
            break
        if longest < _SHORTEST_STEP:
            return PartialLikelihood(data, current.beta + step)
        step *= min(_LONGEST_STEP / longest, 1)
        floor = current.log_value - 1e-12 * (abs(current.log_value) + data.deaths.sum())  # rounding
        while (trial := PartialLikelihood(data, current.beta + step)).log_value < floor:
            step /= 2
        current = trial
    raise lost_in_rounding()


def lost_in_rounding() -> ValueError:
    return ValueError(
        "the hazard ratios cannot be computed, since some groups weigh so little beside others "
        "that they are lost in rounding; trim the extreme weights, or leave those groups out"
    )
