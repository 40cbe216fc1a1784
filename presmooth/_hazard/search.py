"""Chooses the terms of the hazard model, and fits them.

    log h(t | x) = baseline(t) + the sum over covariates of (slope + bend + line * a curve in time)

With several covariates, a second round adds the likeliest pairs of lines, and a bend and a curve in
time for the first round's risk score. Those two describe covariates that speed time up.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._support.problems import TooLittleDataError
from .._support.progress import tick
from .._support.types import Floats, Indices
from .baseline import Baseline, Clock
from .bins import Bins
from .design import Columns, Design, RiskScore
from .fit import HazardFit
from .likelihood import Likelihood
from .lines import LevelLine, NumericLine
from .posterior import Posterior, find_posterior
from .priors import Prior
from .rows import Rows, distinct_points
from .terms import Bend, Change, Pair, Slope
from .units import design_effect, shares_events, weight_dispersion

# Each is the chance that a term is there, and the least and the most that it then moves the log
# hazard, in standard deviations. Rarer slopes suit designs of mostly noise, but real tables have
# many small effects, and lose to Cox's model. Commoner bends and changes cost where Cox is right.
_SLOPE = Prior.sparse(0.8, 0.06, 1.2)
_BEND = Prior.sparse(0.2, 0.03, 1.2)
_CHANGE = Prior.sparse(0.3, 0.03, 0.8)
_PAIR = Prior.sparse(0.05, 0.03, 1.2)
_BENT_SHARE = 0.1
_BENT_PAIR = _PAIR.rarer(_BENT_SHARE)
"""Without it, a U-shaped effect in one arm alone goes unseen, also by Beran's selector."""
# The risk score has only these two terms, so they can be likelier. Under an accelerated lognormal
# lifetime, 95% limits cover 65% without them.
_SCORE_BEND = Prior.sparse(0.8, 0.05, 0.5)
_SCORE_CHANGE = Prior.sparse(0.8, 0.1, 0.7)
_ARM, _MOST_ARMS = Prior(np.array([[0.3], [1.0]]), np.full(2, 0.5)), 3
"""The slope of a covariate with so few values, such as a treatment, is never taken to be absent.
If it were, limits of an adjusted difference between two arms would cover 86%."""

# These limit the cost. Raising them changes errors by about 1%.
_PLAIN_BINS, _BINS, _MOST_PAIRS, _MOST_LEVELS = 96, 32, 10, 8
_PILOT_TIME_WAVES, _MOST_TIME_WAVES, _BEND_WAVES, _MOST_BEND_WAVES = 8, 24, 4, 6
_TIME_WAVES = 12
"""Limits need more waves than an estimate does, as they must allow for detail that the data leave
in doubt. With a pilot's number, they miss the trough of the design "two-waves"."""
_BINS_PER_WAVE = 4
_TOLERANCE, _FIRST_TOLERANCE = 0.03, 1.0
_MANY = 15
"""Among more covariates than this, no more terms are expected. Otherwise 50 covariates on 500
rows, nearly all noise, give 1.7 times the error."""

_MOST_EVENTS = 1e7
"""More count as this many. Rounding error would otherwise swamp the priors in a life table."""


def fit_hazard(
    rows: Rows,
    *,
    is_pilot: bool = False,
    has_rivals: bool = False,
    bin_count: int | None = None,
    cells: tuple[Floats, Indices] | None = None,
    advance: Callable[[], None] = tick,
) -> HazardFit:
    """A pilot may ask for a small `bin_count`, and then gets a baseline as coarse. One of several
    causes may have all its events at the origin, as the others still need its model.

    `cells` may give points that stand for the rows' covariates, and each row's place among them.
    `advance` is called at each pass over the data."""
    if rows.times[0] == rows.times[-1]:
        raise TooLittleDataError("every row has the same time")
    bins = Bins.of(rows, bin_count or (_BINS if rows.levels else _PLAIN_BINS))
    if not (bins.has_later_events or has_rivals):
        raise TooLittleDataError(f"every event is at time {rows.origin:g}")
    most_waves = _MOST_TIME_WAVES if bin_count is None else bin_count // _BINS_PER_WAVE
    waves = _PILOT_TIME_WAVES if is_pilot else _TIME_WAVES, most_waves
    search = _Search(rows, bins, *(cells or distinct_points(rows.covariates)), waves)
    dispersion = max(weight_dispersion(rows), bins.events.sum() / _MOST_EVENTS)
    try:
        fit = search.fit(dispersion, advance)
        if shares_events(rows):  # or the fit would follow the quirks of single units
            effect = design_effect(fit.posterior, fit.score_variance())
            fit = search.fit(dispersion * max(effect, 1), advance)
    except np.linalg.LinAlgError:
        raise TooLittleDataError("its likelihood has no maximum") from None
    return fit


class _Search:
    """The binned data, and the terms that they call for."""

    def __init__(
        self, rows: Rows, bins: Bins, points: Floats, places: Indices, waves: tuple[int, int]
    ) -> None:
        self.least_waves, self.most_waves = waves
        self.rows, self.bins, self.count = rows, bins, len(points)
        self.tally = tally = bins.tally(rows, places, self.count)
        first = int(bins.has_later_events)  # the first instant counts only if it is all there is
        waited = tally.events * bins.bin_windows[tally.bins] * (tally.bins >= first)
        exposure = tally.exposure[first:].sum(axis=0)
        exposure += np.bincount(tally.groups, waited, self.count)
        self.offset = float(np.log(bins.events[first:].sum() / exposure.sum()))
        # Points count by their events and their time at risk, which splitting a row leaves alone.
        events = np.bincount(tally.groups, tally.events, self.count)
        self.weights = (events / events.sum() + exposure / exposure.sum()) / 2 + 1e-300
        self.lines = tuple(
            LevelLine.of(x, self.weights, levels) if levels else NumericLine.of(x, self.weights)
            for x, levels in zip(points.T, rows.levels, strict=True)
        )
        self.values = [line(x) for line, x in zip(self.lines, points.T, strict=True)]
        self.varying = [k for k, line in enumerate(self.lines) if line.distinct > 1]
        self.small = [k for k in self.varying if self.lines[k].size < _MOST_LEVELS]

    def fit(self, dispersion: float, advance: Callable[[], None]) -> HazardFit:
        """The log-likelihood is divided by the dispersion."""
        # The detail that a smooth curve can show grows as the fifth root of the events.
        detail = max(self.bins.events.sum() / dispersion / (300 + 1e-6), 1) ** 0.2
        design, posterior = self._additive(detail), None
        likelihood = self._likelihood(design, dispersion)
        if len(self.varying) > 1:
            posterior = find_posterior(design, likelihood, None, _FIRST_TOLERANCE, advance)
            design = self._extended(posterior, likelihood, detail)
            likelihood = self._likelihood(design, dispersion, likelihood.columns.steady)
        posterior = find_posterior(design, likelihood, posterior, _TOLERANCE, advance)
        robust = self.rows if self.rows.is_robust else None
        return HazardFit(self.bins, posterior, self.offset, dispersion, self.rows.step, robust)

    def _likelihood(
        self, design: Design, dispersion: float, known: Floats | None = None
    ) -> Likelihood:
        by_point = design.by_point(self.values, self.count, known)
        columns = Columns(*design.by_time(self.bins.middles), *by_point)
        return Likelihood(columns, self.tally, self.bins.bin_windows, self.offset, dispersion)

    def _bend(self, k: int, line: NumericLine, values: Floats, prior: Prior, detail: float) -> Bend:
        size = min(int(_BEND_WAVES * detail), _MOST_BEND_WAVES)
        return Bend.of(k, line, values[0], self.weights, size, prior)

    def _additive(self, detail: float) -> Design:
        lines, waves = self.lines, min(int(self.least_waves * detail), self.most_waves)
        share = _MANY / max(len(self.varying), _MANY)
        slope, bend, change = (x.rarer(share) for x in (_SLOPE, _BEND, _CHANGE))
        arms = [k for k in self.varying if lines[k].distinct <= _MOST_ARMS]
        arm = _ARM if len(arms) <= _MANY else slope
        slopes = [Slope.of(k, lines[k], arm if k in arms else slope) for k in self.varying]
        bends = [
            self._bend(k, line, self.values[k], bend, detail)
            for k, line in enumerate(lines)
            if isinstance(line, NumericLine) and line.distinct > 2
        ]
        changes = tuple(Change.of(k, lines[k], change) for k in self.small)
        return Design(Baseline(Clock.of(self.bins), waves), lines, (*slopes, *bends), changes)

    def _extended(self, first: Posterior, likelihood: Likelihood, detail: float) -> Design:
        design, pairs = first.design, self._likeliest_pairs(first, likelihood)
        coefficients = likelihood.columns.split(first.mean)[1]
        risk = coefficients @ likelihood.columns.steady
        mean, ends = risk @ self.weights, np.array([risk.min(), risk.max()])
        deviation = np.sqrt((risk - mean) ** 2 @ self.weights)
        if self.count < 3 or deviation < 1e-6:
            return replace(design, steady=(*design.steady, *pairs))
        line, k = NumericLine(ends, (ends - mean) / deviation, self.count), len(self.lines)
        return replace(
            design,
            steady=(*design.steady, self._bend(k, line, line(risk), _SCORE_BEND, detail), *pairs),
            moving=(*design.moving, Change.of(k, line, _SCORE_CHANGE)),
            score=RiskScore(coefficients, line),
        )

    def _likeliest_pairs(self, first: Posterior, likelihood: Likelihood) -> list[Pair]:
        """By their score statistics. The others would be shrunk to nearly nothing."""
        if len(self.small) < 2:
            return []
        bends = [
            Bend.of(k, line, self.values[k][0], self.weights, 1, _BEND)
            for k, line in enumerate(self.lines)
            if isinstance(line, NumericLine) and line.distinct > 2
        ]
        factors = [self.values[k] for k in self.small] + [x.columns(self.values) for x in bends]
        owners, count = self.small + [x.covariates[0] for x in bends], len(self.small)
        sizes, z = np.array([len(x) for x in factors]), np.concatenate(factors)
        starts, lines = sizes.cumsum() - sizes, z[: sizes[:count].sum()]
        sums = [(r.sum(axis=0), e.sum(axis=0)) for _, _, r, e in likelihood.chunks(first.mean)]
        residuals, expected = np.concatenate(sums, axis=1)
        squares, variances = (
            np.add.reduceat(np.add.reduceat(x, starts[:count]), starts, axis=1)
            for x in ((lines * residuals @ z.T) ** 2, lines**2 * expected @ (z**2).T)
        )
        ratios = squares / (variances * likelihood.dispersion + 1e-300)
        odds = (ratios - 1) * np.sqrt(np.outer(sizes[:count], sizes)) / 2
        odds[:, count:] += np.log(_BENT_SHARE)
        places = [
            (a, b)
            for a in range(count)
            for b in range(a + 1, len(owners))
            if owners[a] != owners[b]
        ]
        return [
            Pair(
                (owners[a], owners[b]),
                int(sizes[a] * sizes[b]),
                *((_PAIR, None) if b < count else (_BENT_PAIR, bends[b - count])),
            )
            for a, b in sorted(places, key=lambda place: -odds[place])[:_MOST_PAIRS]
        ]
