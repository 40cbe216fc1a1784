"""The trained hazards of competing causes, and their errors together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._hazard.curves.causes import CompetingHazards
from .._hazard.curves.errors import HazardErrors
from .._hazard.silence import Silence
from .._support.types import Floats
from .hidden_shape import hidden_root
from .likelihood.posterior import matrix_root
from .support import silence_of
from .trained import TrainedHazard


@dataclass(frozen=True)
class TrainedCauses:
    """The fits of one or more causes, by their codes. All are to the same rows, in one order."""

    fits: dict[int, TrainedHazard]

    @cached_property
    def hazards(self) -> CompetingHazards:
        return CompetingHazards({code: fit.hazard for code, fit in self.fits.items()})

    @cached_property
    def silences(self) -> dict[int, Silence]:
        return {code: silence_of(fit) for code, fit in self.fits.items()}

    @cached_property
    def errors(self) -> HazardErrors:
        rougher = {code: fit.rougher_coefficients() for code, fit in self.fits.items()}
        first = next(iter(self.fits.values()))  # events between inspections have one cause
        hidden = hidden_root(first.binned(), first.posterior) if first.has_intervals else None
        return HazardErrors(self._error_root(), rougher, hidden, self.silences)

    def _error_root(self) -> Floats:
        """The causes' errors are correlated if units have several rows, as their scores are."""
        fits = list(self.fits.values())
        if len(fits) == 1:
            return fits[0].error_root
        from scipy.linalg import block_diag

        apart = block_diag(*(fit.error_root for fit in fits))
        if fits[0].rows.weights.ids is None:
            return np.asarray(apart)
        middle = block_diag(*(fit.posterior.precision for fit in fits))
        for parts in zip(*(fit.unit_scores() for fit in fits), strict=True):
            scores = np.concatenate(parts)
            middle += scores @ scores.T
        ends = np.cumsum([len(fit.error_root) for fit in fits])
        blocks = [middle[a:b, a:b] for a, b in zip([0, *ends], ends, strict=False)]
        whitening = block_diag(*(np.linalg.pinv(matrix_root(block)) for block in blocks))
        return np.asarray(apart @ matrix_root(whitening @ middle @ whitening.T))
