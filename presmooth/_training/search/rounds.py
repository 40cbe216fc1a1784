"""Fits the hazard model, with the terms that the data call for.

The first fit is log h(t | x) = baseline(t) + a slope for each covariate. Each round then screens
many further terms, chooses among the best of them and the fit's own by their evidence, moves the
cuts of steps, and fits again. It ends when a round finds nothing clear, and moves no cut.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._hazard.bases.lines import Line, line_of
from ..._hazard.bases.time import Baseline, Intercepts, Peaks
from ..._hazard.priors import Prior
from ..._hazard.terms import Predictor, Role, Term
from ..likelihood.binned import BinnedRows
from ..likelihood.likelihood import Likelihood
from ..likelihood.posterior import ROUGH_TOLERANCE, TOLERANCE, Posterior, find_posterior
from ..subsampling import excess_weight
from . import chances
from .axes import time_axis
from .candidates import Recipe, found_parents, new_terms, outlying_levels, term_of
from .cuts import moved_cuts
from .detail import Detail
from .evidence import choose
from .residuals import HazardResiduals
from .risk_score import ScoreTerms
from .screen import Screen, Standard
from .slopes import slope_terms

_FLAT = Prior.normal(10)
"""As good as flat, but it keeps the intercept of a first instant without events finite."""
_CLEAR = 1.5
"""A smooth term with lower log odds changes the residuals too little to pay for another round."""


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
                list(enumerate(map(len, data.rows.schema.levels))),
            )
        )
        self.varying: list[Line] = [line for line in self.lines if line.distinct > 1]
        self.runners_up: list[Term] = []
        self.doubtful: list[Term] = []
        self.tried: set[Recipe] = set()
        """Those that have entered. One that comes back is no news, or rounds could cycle."""

    def _fitted(
        self, terms: list[Term], earlier: Posterior | None, is_last: bool
    ) -> tuple[Posterior, Likelihood]:
        predictor = Predictor(terms, self.data.crude_log_rate)
        likelihood = self.data.likelihood(predictor)
        tolerance = TOLERANCE if is_last else ROUGH_TOLERANCE
        fit = find_posterior(predictor, likelihood, earlier, tolerance, self.advance, self.doubtful)
        return fit, likelihood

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
            screen = Screen(data, self.varying, time_axis(data.bins, detail), detail)
            score = ScoreTerms(data, detail, posterior)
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
        """The fit from which to start, the next terms, and those of them that are news."""
        self.advance()
        renewed, of_score = score.renew(posterior)
        residuals = HazardResiduals(likelihood, posterior.mean)
        old = posterior.predictor.terms
        proposals = new_terms(self._proposals(screen, posterior, residuals), old)
        choice = choose(posterior, proposals + of_score, self.data)
        moves = moved_cuts(posterior.coefficients(), residuals, self.data)
        self.runners_up = [x.with_factors(moves) for x in choice.runners_up if x.role.is_optional]

        kept = [term for term in old if not term.role.is_optional]
        kept += [term for term in [*choice.likely, *choice.doubtful] if term.role.is_optional]
        shifted = {x: x.with_factors(moves) for x in kept if moves.keys() & set(x.factors)}
        renewed |= shifted
        clear = [x for x, odds in choice.likely.items() if x.role is Role.SHARP or odds > _CLEAR]
        news = [x for x in clear if x not in old and Recipe.of_term(x) not in self.tried]
        self.tried.update(map(Recipe.of_term, news))
        self.doubtful = [renewed.get(x, x) for x in choice.doubtful if x.role.is_optional]
        terms = [renewed.get(term, term) for term in kept]
        return posterior.with_terms(renewed), terms, [*news, *shifted.values()]

    def _proposals(
        self, screen: Screen, posterior: Posterior, residuals: HazardResiduals
    ) -> Iterator[Term]:
        """The most promising come first. Where sizeable slopes are rare, so are other terms."""
        rarity = posterior.commonness * chances.MANY / max(len(self.varying), chances.MANY)
        yield from self.runners_up
        parents = []
        if self.detail.has_sharp_terms:
            parents = found_parents(posterior)
            for recipe in outlying_levels(posterior, self.data):
                yield term_of(recipe, rarity * chances.RARE)
        # Where few non-events are kept, a small region may lack any by chance, and its hazard then
        # seems higher by their weight. So a rare shape must make up for that too.
        rarer = rarity / (1 + excess_weight(self.data.rows))
        standard = Standard(
            lambda x: x * np.where(x > chances.RARE, rarity, rarer), chances.least_odds
        )
        yield from screen.proposals(posterior.coefficients(), residuals, parents, standard)
