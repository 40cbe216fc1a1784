"""The priors of the terms that the search may add: how likely each is, and how large if there.

A term's chance is the product of those of its factors. A line's is 1, as every fit has it. The
numbers were tuned on the `regression` and `large` studies, in which few fits may gain a term that
their design lacks.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._hazard.priors import Prior
from ..._support.types import Bools, Floats, Ints


class Slab(NamedTuple):
    """The least and the most that a term moves the log hazard, as standard deviations."""

    least: float
    most: float

    def prior(self, inclusion: float, scale: float = 1.0) -> Prior:
        return Prior.spike_and_slab(inclusion, self.least * scale, self.most * scale)


SMOOTH = Slab(0.03, 1.0)
"""From an effect that takes thousands of events to see, to one as large as studies meet."""
SHARP = Slab(0.2, 4.0)
"""A sharp term may have to take a hazard to nothing, as at a time when only one arm has events."""

LIKELY = 0.8
"""The chance of what is expected before the data are seen, such as a slope in a narrow table."""
USUAL = 0.25
"""That of a bend, of a change over time, and that a covariate interacts with any other. If they are
commoner, they cost accuracy where Cox's model is right."""
RARE = 0.003
"""That of any other shape, such as one step, kink or level. An axis has so many that all together
have a chance of about a tenth."""

MANY = 16
"""A table with more covariates is taken to be mostly noise: it has no more terms in all than one
with so many. No step of the search takes more covariates or levels in turn, as each costs a sum
over the rows."""
_FAINT = 0.02
"""A smooth term with one coefficient is kept if its posterior odds reach this, since doubtful terms
together widen the limits as they should. Fainter ones cost time and change nothing."""


def least_odds(size: Ints, is_sharp: Bools) -> Floats:
    """The posterior odds with which a term is kept. A larger one costs more time, so it needs more,
    and a sharp one must be likelier there than not."""
    return np.where(is_sharp, 1, _FAINT * np.sqrt(size))
