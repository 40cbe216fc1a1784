"""The "beran" mode: Kaplan-Meier with kernel weights in the covariates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._support.types import Floats
from ..competing import shared_selection
from ..request import KernelCapabilities
from .base import CONDITIONAL_EXTRAS, ConditionalEstimator, Shared, kernels_from
from .fit import BeranFit
from .incidence import BeranCauses

_FLAT = 1e8
"""A bandwidth of this many ranges weighs all rows alike, to rounding error."""


def _narrowest_window(causes: list[Shared], point: Floats, bx: Floats) -> Floats:
    """The limits of an incidence fit every cause's hazard in one window, which must suit all."""
    return np.asarray(np.min([x.limits_window(point, bx) for x in causes], axis=0))


class Beran(ConditionalEstimator):
    can = KernelCapabilities(
        "beran",
        selectors=("auto", "bootstrap"),
        kernels=kernels_from("gaussian"),
        estimands=("S", "H"),
        competing=("F",),
        extras=(*CONDITIONAL_EXTRAS, "entry"),
        values_per_row=30,
    )

    def incidences(self, each: Sequence[Beran]) -> BeranCauses:
        selection = shared_selection(self, each)
        window_rule = partial(_narrowest_window, [x.shared for x in each or [self]])
        steps = BeranFit(self.weighting, self.request, self.point, selection.bandwidth, window_rule)
        self.check(steps, selection.bandwidth)
        return BeranCauses(steps, selection)

    def classical_bandwidth(self) -> Floats:
        return _FLAT * self.arbitrary_bandwidth()
