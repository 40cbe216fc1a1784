"""Chooses the terms of the hazard model, and fits them.

    log h(t | x) = baseline(t) + the sum over covariates of (slope + bend + line * drift in time)

With several covariates, a second round adds the likeliest pairs of lines, and a bend and a drift
for the first round's risk score. Those two describe covariates that speed time up.

The priors below were tuned on the `regression` study and its real tables.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._support.problems import TooLittleDataError
from .._support.progress import tick
from .._support.types import Floats, Indices
from .bases import Basis, Bend, Product, Scale, Score
from .binned import BinnedRows
from .bins import Bins
from .fit import HazardFit
from .influence import design_effect, shares_events, weight_dispersion
from .likelihood import Likelihood
from .lines import Forms, LevelLine, Line, NumericLine
from .pairs import pair_statistics
from .posterior import Posterior, find_posterior
from .priors import Prior
from .rows import Rows
from .terms import Predictor, Term
from .time_bases import Baseline, Drift, Intercepts, Steady

# Each is the chance that a term is there, and the least and the most that it then moves the log
# hazard, in standard deviations. Rarer slopes suit designs of mostly noise, but real tables have
# many small effects, and lose to Cox's model. Commoner bends and changes cost where Cox is right.
_SLOPE = Prior.spike_and_slab(0.8, 0.06, 1.2)
_BEND = Prior.spike_and_slab(0.2, 0.03, 1.2)
_CHANGE = Prior.spike_and_slab(0.3, 0.03, 0.8)
_PAIR = Prior.spike_and_slab(0.05, 0.03, 1.2)
_BENT_SHARE = 0.1
_LOG_BENT_SHARE = float(np.log(_BENT_SHARE))
_BENT_PAIR = _PAIR.rarer(_BENT_SHARE)
"""A line times a bend. Without it, a U-shaped effect in one arm alone goes unseen."""
_SCORE_BEND = Prior.spike_and_slab(0.8, 0.05, 0.5)
_SCORE_CHANGE = Prior.spike_and_slab(0.8, 0.1, 0.7)
"""The risk score has only two terms, so they can be likelier, as the design "accelerated" needs."""
_ARM, _MOST_ARMS = Prior(np.array([[0.3], [1.0]]), np.full(2, 0.5)), 3
"""The slope of a covariate with so few values, such as a treatment, is never taken to be absent."""
_INTERCEPTS = Prior.normal(10)
"""As good as flat, but it keeps the intercept of a first instant without events finite."""
_MANY = 15
"""Among more covariates than this, no more terms are expected in all, as most are then noise."""

_MOST_PAIRS, _MOST_LEVELS = 10, 8
"""These limit the cost: of the pairs that are fitted, and of the levels of a covariate that may
interact or change over time."""
_BEND_WAVES, _MOST_BEND_WAVES, _DRIFT_WAVES = 4, 6, 3
"""Enough for a U or an S in a covariate, and for an effect that wanes, crosses or peaks."""
_FEW_EVENTS = 300 + 1e-6
"""Beyond so many, the numbers of waves grow as the fifth root of the events, as a smoother's best
resolution does. The fraction keeps round counts of events off the steps of that growth."""
_TOLERANCE, _FIRST_TOLERANCE = 0.03, 1.0
"""Squared lengths of the last step, in standard errors. The first round only ranks candidates."""
_MOST_EVENTS = 1e7
"""More count as this many. Rounding error would otherwise swamp the priors in a life table."""


@dataclass(frozen=True)
class Resolution:
    """How finely time is cut, and how many waves the baseline has on few events and on many."""

    bins: int
    least_waves: int
    most_waves: int = 24

    @classmethod
    def full(cls, rows: Rows) -> Resolution:
        """A pass costs bins times points, so covariates get fewer bins. Limits need more waves than
        a pilot does, or they miss the trough of the design "two-waves" in the `hazard` study."""
        return cls(32 if rows.levels else 96, 12)

    @classmethod
    def of_pilot(cls, bins: int) -> Resolution:
        """A wave takes four bins to show."""
        return cls(bins, 8, bins // 4)


def fit_hazard(
    rows: Rows,
    resolution: Resolution | None = None,
    *,
    has_rivals: bool = False,
    cells: tuple[Floats, Indices] | None = None,
    advance: Callable[[], None] = tick,
) -> HazardFit:
    """Fit the model to the rows, or raise TooLittleDataError.

    A cause that `has_rivals` may have all its events at the origin, as the others still need its
    model. `cells` is as in `BinnedRows`, and `advance` is called at each pass over the data.
    """
    if rows.times[0] == rows.times[-1]:
        raise TooLittleDataError("every row has the same time")
    resolution = resolution or Resolution.full(rows)
    bins = Bins.of(rows, resolution.bins)
    if not (bins.has_later_events or has_rivals):
        raise TooLittleDataError(f"every event is at time {rows.origin:g}")
    data = BinnedRows(rows, bins, cells)
    lines = tuple(_line(k, data) for k in range(len(rows.levels)))
    dispersion = max(weight_dispersion(rows), bins.events.sum() / _MOST_EVENTS)
    try:
        fit = _Search(data, lines, resolution, dispersion).fit(advance)
        if shares_events(rows):  # or the fit would follow the quirks of single units
            dispersion *= max(design_effect(fit.posterior, fit.score_variance()), 1)
            fit = _Search(data, lines, resolution, dispersion).fit(advance)
    except np.linalg.LinAlgError:
        raise TooLittleDataError("its likelihood has no maximum") from None
    return fit


def _line(covariate: int, data: BinnedRows) -> Line:
    x = data.points.covariates[:, covariate]
    if levels := data.rows.levels[covariate]:
        return LevelLine.of(covariate, x, data.weights, levels)
    return NumericLine.of(covariate, x, data.weights)


class _Search:
    """The terms that some data call for, when their log-likelihood is divided by a dispersion."""

    def __init__(
        self, data: BinnedRows, lines: tuple[Line, ...], resolution: Resolution, dispersion: float
    ) -> None:
        self.data = data
        self.lines = lines
        self.dispersion = dispersion
        self.varying = [line for line in lines if line.distinct > 1]
        self.narrow = [line for line in self.varying if line.size < _MOST_LEVELS]
        self.bendable = [x for x in lines if isinstance(x, NumericLine) and x.distinct > 2]
        growth = max(data.bins.events.sum() / dispersion / _FEW_EVENTS, 1) ** 0.2
        self.time_waves = min(int(resolution.least_waves * growth), resolution.most_waves)
        self.bend_waves = min(int(_BEND_WAVES * growth), _MOST_BEND_WAVES)

    def fit(self, advance: Callable[[], None]) -> HazardFit:
        data = self.data
        terms = self._terms_in_time()
        if self.varying:
            drift = Drift.of(data.bins, _DRIFT_WAVES)
            terms += self._additive_terms(drift)
        first = None
        if len(self.varying) > 1:
            predictor = Predictor(terms, data.crude_log_rate)
            likelihood = data.likelihood(predictor, self.dispersion)
            first = find_posterior(predictor, likelihood, None, _FIRST_TOLERANCE, advance)
            terms += self._score_terms(first, drift) + self._likeliest_pairs(first, likelihood)
            del likelihood  # so that its columns can be freed as the next ones are made
        predictor = Predictor(terms, data.crude_log_rate)
        likelihood = data.likelihood(predictor, self.dispersion)
        posterior = find_posterior(predictor, likelihood, first, _TOLERANCE, advance)
        return HazardFit(data.rows, data.bins, self.lines, posterior, self.dispersion)

    def _bend(self, scale: Scale, waves: int | None = None) -> Bend:
        return Bend.of(scale, self.data.points, self.data.weights, waves or self.bend_waves)

    def _terms_in_time(self) -> list[Term]:
        baseline = Baseline.of(self.data.bins, self.time_waves)
        return [
            Term(None, Intercepts(), _INTERCEPTS, "intercepts"),
            Term(None, baseline, baseline.prior, "baseline"),
        ]

    def _additive_terms(self, drift: Drift) -> list[Term]:
        rarity = _MANY / max(len(self.varying), _MANY)
        slope, bend, change = (prior.rarer(rarity) for prior in (_SLOPE, _BEND, _CHANGE))
        arms = [line for line in self.varying if line.distinct <= _MOST_ARMS]
        arm = _ARM if len(arms) <= _MANY else slope
        return [
            *(slope_term(line, arm if line in arms else slope) for line in self.varying),
            *(Term(self._bend(line), Steady(), bend, "bends") for line in self.bendable),
            *(Term(line, drift, change, "changes over time") for line in self.narrow),
        ]

    def _score_terms(self, first: Posterior, drift: Drift) -> list[Term]:
        """The risk score is the sum of the first round's steady terms."""
        bases: list[Basis] = []
        coefficients = []
        for term, own in first.predictor.places.items():
            if term.basis is not None and term.time_basis == Steady():
                bases.append(term.basis)
                coefficients.append(first.mean[own])
        score = Score.of(bases, coefficients, self.data.points, self.data.weights)
        if score is None:
            return []
        return [
            Term(self._bend(score), Steady(), _SCORE_BEND, "bends"),
            Term(score, drift, _SCORE_CHANGE, "changes over time"),
        ]

    def _likeliest_pairs(self, first: Posterior, likelihood: Likelihood) -> list[Term]:
        """Of a line with another, or with another's simplest bend. The rest would shrink to 0."""
        if len(self.narrow) < 2:
            return []
        seconds: list[Basis] = [*self.narrow, *(self._bend(line, 1) for line in self.bendable)]
        residuals, variances = likelihood.by_point(first.mean)
        ratios = pair_statistics(
            self.narrow, seconds, self.data.points, residuals, variances * self.dispersion
        )
        candidates = []
        for a, one in enumerate(self.narrow):
            for b, other in enumerate(seconds[a + 1 :], a + 1):
                if one.covariates != other.covariates:
                    is_bent = isinstance(other, Bend)
                    # About the log odds that the pair is there, up to a constant.
                    odds = (ratios[a, b] - 1) * (one.size * other.size) ** 0.5 / 2
                    candidates.append((odds + is_bent * _LOG_BENT_SHARE, one, other, is_bent))
        candidates.sort(key=lambda candidate: -candidate[0])
        return [
            Term(Product(one, other), Steady(), _BENT_PAIR if is_bent else _PAIR, "interacts")
            for _, one, other, is_bent in candidates[:_MOST_PAIRS]
        ]


def slope_term(line: Line, prior: Prior) -> Term:
    """A covariate's plain effect. A number's is straight in one or the other of its two forms."""
    if isinstance(line, NumericLine) and line.forms is not None:
        return Term(Forms(line), Steady(), prior.for_either(), "slope")
    return Term(line, Steady(), prior, "slope")
