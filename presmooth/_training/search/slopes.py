"""The covariates' plain effects, whose priors learn from one another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._hazard.bases.lines import Forms, Line, NumericLine
from ..._hazard.bases.time import Steady
from ..._hazard.priors import Hyperprior, Prior
from ..._hazard.terms import Role, Term

_SIZES = np.append(0, 1.2 * 0.65 ** np.arange(9.0, -1, -1))
"""The deviations that a slope may have, from 0.025 to 1.2 in log hazard. The first is the spike."""
_ARM, _MOST_ARM_VALUES, _MOST_ARMS = Prior(np.array([[0.3], [1.0]]), np.full(2, 0.5)), 3, 15
"""In a table with a few covariates of so few values, they may well be treatments. Their slopes
are never taken to be absent."""


def _regime(inclusion: float, least: float, most: float) -> list[float]:
    """The chance of each size, if that share of slopes are there, evenly between two sizes."""
    is_within = (least <= _SIZES) & (most >= _SIZES)
    return [1 - inclusion, *(inclusion * is_within / is_within.sum())[1:]]


_USUAL = _regime(0.8, 0.05, 1.2)
"""Real tables of a few covariates have many small effects. With rarer slopes, the spline loses to
Cox's model on those of the `regression` study."""
_OTHERS = [
    _regime(inclusion, least, most)
    for inclusion in (0.03, 0.2, 1)
    for least, most in ((0.02, 0.04), (0.03, 0.1), (0.08, 0.25), (0.1, 1.2))
]
"""Effects run from rare to universal, and from tiny to large."""
_SLOPES = Hyperprior(
    np.array([_USUAL, *_OTHERS]), np.append(0.7, np.full(len(_OTHERS), 0.3 / len(_OTHERS)))
)
"""A few slopes cannot show which regime a table is in, so they mostly keep the usual one."""
_SLOPE = Prior(_SIZES[:, None], _SLOPES.chances @ _SLOPES.regimes, _SLOPES)


def slope_terms(lines: Sequence[Line]) -> list[Term]:
    arms = [line for line in lines if line.distinct <= _MOST_ARM_VALUES]
    arms = arms if len(arms) <= _MOST_ARMS else []
    return [slope_term(line, _ARM if line in arms else _SLOPE) for line in lines]


def slope_term(line: Line, prior: Prior) -> Term:
    """A covariate's plain effect. A number's is straight in one or the other of its two forms."""
    if isinstance(line, NumericLine) and line.forms is not None:
        return Term(Forms(line), Steady(), prior.for_either(), Role.SLOPE)
    return Term(line, Steady(), prior, Role.SLOPE)
