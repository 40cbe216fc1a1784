"""The covariates' plain effects, whose priors learn from one another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._hazard.bases.lines import Forms, Line, NumericLine
from ..._hazard.bases.time import Steady
from ..._hazard.priors import Hyperprior, Prior
from ..._hazard.terms import Role, Term
from . import chances

_SIZES = np.append(0, 1.2 * 0.65 ** np.arange(9.0, -1, -1))
"""The deviations that a slope may have, from 0.025 to 1.2 in log hazard. The first is the spike."""
_ARM, _MOST_ARM_VALUES = Prior(np.array([[0.3], [1.0]]), np.full(2, 0.5)), 3
"""In a table with a few covariates of so few values, they may well be treatments. Their slopes
are never taken to be absent."""


def _regime(inclusion: float, least: float, most: float) -> list[float]:
    """The chance of each size, if that share of slopes are there, evenly between two sizes."""
    is_within = (least <= _SIZES) & (most >= _SIZES)
    return [1 - inclusion, *(inclusion * is_within / is_within.sum())[1:]]


_SLOPES = Hyperprior(
    np.array(
        [
            _regime(chances.LIKELY, 0.05, 1.2),
            _regime(0.03, 0.02, 0.04),
            _regime(0.03, 0.1, 1.2),
            _regime(0.2, 0.08, 0.25),
            _regime(1, 0.02, 0.04),
            _regime(1, 0.03, 0.1),
        ]
    ),
    np.array([0.7, 0.1, 0.05, 0.05, 0.05, 0.05]),
)
"""The regimes in which a table's slopes may be. In the usual one most covariates have some effect,
as in the real tables of the `regression` study: with rarer slopes the spline loses there to Cox's
model. The others are those of wide tables, from next to no effects to small ones everywhere. A few
slopes cannot show their regime, so they mostly keep the usual one."""


def slope_terms(lines: Sequence[Line]) -> list[Term]:
    arms = [line for line in lines if line.distinct <= _MOST_ARM_VALUES]
    arms = arms if len(arms) <= chances.MANY else []
    learnt = Prior(_SIZES[:, None], _SLOPES.chances @ _SLOPES.regimes, _SLOPES)
    return [slope_term(line, _ARM if line in arms else learnt) for line in lines]


def slope_term(line: Line, prior: Prior) -> Term:
    """A covariate's plain effect. A number's is straight in one or the other of its two forms."""
    if isinstance(line, NumericLine) and line.forms is not None:
        return Term(Forms(line), Steady(), prior.for_either(), Role.SLOPE)
    return Term(line, Steady(), prior, Role.SLOPE)
