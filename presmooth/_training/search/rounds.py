"""Fits the hazard model, with the terms that the data call for.

The first fit is log h(t | x) = baseline(t) + a slope for each covariate. Each round then screens
many further terms, weighs the likeliest, admits those that have enough evidence, drops any that
have lost theirs, moves the cuts of steps, and fits again. It ends when a round finds nothing clear.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from ..._hazard.bases.lines import Line, line_of
from ..._hazard.bases.time import Baseline, Intercepts, Peaks
from ..._hazard.priors import Prior
from ..._hazard.terms import Predictor, Role, Term
from ..likelihood.binned import BinnedRows
from ..likelihood.likelihood import Likelihood
from ..likelihood.posterior import ROUGH_TOLERANCE, TOLERANCE, Posterior, find_posterior
from .candidates import Recipe
from .cuts import moved_cuts
from .detail import Detail
from .evidence import CLEAR, choose
from .risk_score import ScoreTerms
from .screen import Screen
from .slopes import slope_terms

_FLAT = Prior.normal(10)
"""As good as flat, but it keeps the intercept of a first instant without events finite."""


class Found(NamedTuple):
    lines: tuple[Line, ...]
    """The line of each covariate."""
    posterior: Posterior
    misfits: tuple[tuple[int, ...], ...]
    """The covariates, alone or together, in which the fit is still clearly wrong."""


def search(data: BinnedRows, detail: Detail, advance: Callable[[], None]) -> Found:
    """`advance` is called at each pass over the data."""
    return _Search(data, detail, advance).fit()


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

    def fit(self) -> Found:
        data, detail = self.data, self.detail
        baseline = Baseline.of(data.bins, detail.time_waves)
        terms = [
            Term(None, Intercepts(), _FLAT, Role.FIXED),
            Term(None, baseline, baseline.prior, Role.BASELINE),
            *slope_terms(self.varying),
        ]
        if len(data.bins.peaks):
            heights = data.bins.peak_heights
            terms.append(Term(None, Peaks.of(data.bins), _FLAT, Role.FIXED, first_guess=heights))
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
        return Found(self.lines, posterior, tuple(misfits))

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
        kept = [term for term in old if not term.role.is_optional]
        kept += [term for term in chosen if term.role.is_optional]
        shifted = {x: x.with_factors(moves) for x in kept if moves.keys() & set(x.factors)}
        renewed |= shifted
        news = [x for x in chosen if x not in old and Recipe.of_term(x) not in self.tried]
        self.tried.update(map(Recipe.of_term, news))
        clear = [x for x in news if chosen[x] > CLEAR or x.role is Role.SHARP]
        terms = [renewed.get(term, term) for term in kept]
        return posterior.with_terms(renewed), terms, [*clear, *shifted.values()]
