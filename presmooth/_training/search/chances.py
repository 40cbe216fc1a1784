"""The priors of the terms that the search may add: how likely each is, and how large if there.

A term's chance is the product of those of its factors, and of `PAIR` for each covariate after the
first. The smooth ones were tuned on the `regression` study and its real tables, and the sharp ones
on the `large` study, in which few fits may gain a term that their design lacks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._hazard.priors import Prior
from ..._support.types import Floats


class Slab(NamedTuple):
    """The least and the most that a term moves the log hazard, as standard deviations."""

    least: float
    most: float

    def prior(self, inclusion: float, scale: float = 1.0) -> Prior:
        return Prior.spike_and_slab(inclusion, self.least * scale, self.most * scale)


SMOOTH, DRIFTING, SHARP = Slab(0.03, 1.2), Slab(0.03, 0.8), Slab(0.2, 4.0)
"""A sharp term may have to take a hazard to nothing, as at a time when only one arm has events."""

LINE, BEND, DRIFT, PAIR = 1.0, 0.2, 0.3, 0.05
"""Commoner bends and changes over time cost accuracy where Cox's model is right."""
RIPPLES, LOG_TIME = 0.005, 0.005
"""Rare shapes, of which a covariate has only one each."""
FIRST_INSTANT = 0.5
"""Events at the origin are of another kind than later ones, so a covariate may well act
otherwise."""
CUT, PERIOD = 2e-3, 3e-4
"""For one step, kink or level, and for one stretch of time. Each is the best of so many that all
together have a chance of some hundredths."""

FEW, MANY = 6, 15
"""Among more covariates than the first number, each is expected to have no more partners. Among
more than the second, no more terms are expected in all, as most covariates are then noise."""
_FAINT, _CHEAP_SIZE = 0.02, 8
"""A smooth term is kept if its posterior odds reach this, since doubtful terms together widen the
limits as they should. One with more coefficients costs more, and must be likelier in proportion."""


def least_odds(size: ArrayLike, is_sharp: ArrayLike) -> Floats:
    """The posterior odds with which a term enters. A sharp one must be likelier there than not."""
    smooth = np.maximum(size, _CHEAP_SIZE) * (_FAINT / _CHEAP_SIZE)
    return np.where(is_sharp, 1, np.minimum(smooth, 1))
