"""Fits the hazard model, with the terms that the data call for.

The first fit is log h(t | x) = baseline(t) + a slope for each covariate. Each round then screens
many further terms, weighs the likeliest, admits those that have enough evidence, drops any that
have lost theirs, moves the cuts of steps, and fits again. It ends when a round finds nothing clear.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._native.workers import ONE_THREAD, Workers
from ..._support.problems import TooLittleDataError
from ..._support.progress import tick
from ..._support.types import Floats, Indices
from ..binned import BinnedRows
from ..bins import Bins
from ..fit import HazardFit
from ..influence import design_effect, shares_events, weight_dispersion
from ..likelihood import Likelihood
from ..lines import Line, line_of
from ..posterior import ROUGH_TOLERANCE, TOLERANCE, Posterior, find_posterior
from ..priors import Prior
from ..rows import Rows
from ..slopes import slope_terms
from ..terms import Predictor, Term
from ..time_bases import Baseline, Intercepts, Peaks
from .candidates import Recipe, is_optional, is_sharp
from .cuts import moved_cuts
from .detail import Detail
from .evidence import CLEAR, choose
from .risk_score import ScoreTerms
from .screen import Screen

_FLAT = Prior.normal(10)
"""As good as flat, but it keeps the intercept of a first instant without events finite."""
_MOST_EVENTS = 1e7
"""More count as this many. Rounding error would otherwise swamp the priors in a life table."""


def fit_hazard(
    rows: Rows,
    pilot_bins: int | None = None,
    *,
    has_rivals: bool = False,
    cells: tuple[Floats, Indices] | None = None,
    advance: Callable[[], None] = tick,
    workers: Workers = ONE_THREAD,
) -> HazardFit:
    """Fit the model to the rows, or raise TooLittleDataError.

    Given `pilot_bins`, it is a quick pilot with so many bins. A cause that `has_rivals` may have
    all its events at the origin, as the others still need its model. `cells` is as in `BinnedRows`,
    and `advance` is called at each pass over the data.
    """
    if rows.times[0] == rows.times[-1]:
        raise TooLittleDataError("every row has the same time")
    events = float(rows.weights @ rows.status)

    def fit_with(dispersion: float) -> HazardFit:
        detail = Detail.full(events / dispersion, bool(rows.levels), rows.left is not None)
        if pilot_bins is not None:
            detail = Detail.of_pilot(events / dispersion, pilot_bins)
        bins = Bins.of(rows, detail.bins)
        if not (bins.has_later_events or has_rivals):
            raise TooLittleDataError(f"every event is at time {rows.origin:g}")
        return _Search(BinnedRows(rows, bins, dispersion, cells, workers), detail, advance).fit()

    try:
        fit = fit_with(max(weight_dispersion(rows), events / _MOST_EVENTS))
        if shares_events(rows):  # or the fit would follow the quirks of single units
            fit = fit_with(
                fit.dispersion * max(design_effect(fit.posterior, fit.score_variance()), 1)
            )
    except np.linalg.LinAlgError:
        raise TooLittleDataError("its likelihood has no maximum") from None
    return fit


class _Search:
    def __init__(self, data: BinnedRows, detail: Detail, advance: Callable[[], None]) -> None:
        self.data = data
        self.detail = detail
        self.advance = advance
        self.lines = tuple(
            data.workers.each(
                lambda own: line_of(*own, data.points, data.weights),
                list(enumerate(data.rows.levels)),
            )
        )
        self.varying: list[Line] = [line for line in self.lines if line.distinct > 1]
        self.runners_up: list[Term] = []
        self.tried: set[Recipe] = set()
        """Those that have entered. One that comes back is no news, or rounds could cycle."""

    def _fitted(
        self, terms: list[Term], earlier: Posterior | None, is_last: bool
    ) -> tuple[Posterior, Likelihood]:
        predictor = Predictor(terms, self.data.crude_log_rate)
        likelihood = self.data.likelihood(predictor)
        tolerance = TOLERANCE if is_last else ROUGH_TOLERANCE
        return find_posterior(predictor, likelihood, earlier, tolerance, self.advance), likelihood

    def fit(self) -> HazardFit:
        data, detail = self.data, self.detail
        baseline = Baseline.of(data.bins, detail.time_waves)
        terms = [
            Term(None, Intercepts(), _FLAT, "intercepts"),
            Term(None, baseline, baseline.prior, "baseline"),
            *slope_terms(self.varying),
        ]
        if len(data.bins.peaks):
            heights = data.bins.peak_heights
            terms.append(Term(None, Peaks.of(data.bins), _FLAT, "peaks", first_guess=heights))
        posterior, likelihood = self._fitted(terms, None, is_last=not self.varying)
        misfits: list[tuple[int, ...]] = []
        if self.varying or detail.has_sharp_terms:
            screen, score = Screen(data, self.varying, detail), ScoreTerms(data, detail, posterior)
            for left in reversed(range(detail.rounds)):
                start, terms, unsettled = self._round(screen, score, posterior, likelihood)
                is_last = not (unsettled and left)
                if self.varying or set(terms) != set(posterior.predictor.terms):
                    del likelihood  # so that its columns can be freed as the next ones are made
                    posterior, likelihood = self._fitted(terms, start, is_last or not self.varying)
                if is_last:
                    misfits = [x.covariates for x in unsettled if x.covariates] + screen.misfits
                    break
        return HazardFit(
            data.rows,
            data.bins,
            self.lines,
            posterior,
            data.dispersion,
            data.workers,
            misfits=tuple(misfits),
        )

    def _round(
        self, screen: Screen, score: ScoreTerms, posterior: Posterior, likelihood: Likelihood
    ) -> tuple[Posterior, list[Term], list[Term]]:
        """The fit from which to start, the next terms, and those of them that are clear news."""
        self.advance()
        renewed, of_score = score.renew(posterior)
        proposals = screen.proposals(posterior, likelihood, self.runners_up) + of_score
        moves = moved_cuts(posterior, likelihood, self.data)
        chosen, _, runners_up = choose(posterior, proposals, self.data)
        self.runners_up = [term.with_factors(moves) for term in runners_up]

        old = posterior.inclusion
        kept = [term for term in old if not is_optional(term)]
        kept += [term for term in chosen if is_optional(term)]
        shifted = {x: x.with_factors(moves) for x in kept if moves.keys() & set(x.factors)}
        renewed |= shifted
        news = [x for x in chosen if x not in old and Recipe.of_term(x) not in self.tried]
        self.tried.update(map(Recipe.of_term, news))
        clear = [x for x in news if chosen[x] > CLEAR or is_sharp(x)]
        terms = [renewed.get(term, term) for term in kept]
        return posterior.with_terms(renewed), terms, [*clear, *shifted.values()]
