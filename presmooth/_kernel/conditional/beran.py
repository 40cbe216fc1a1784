"""The "beran" mode: Kaplan-Meier with kernel weights in the covariates."""

from __future__ import annotations

from ..._options.request import Capabilities
from ..._support.types import Floats
from .base import CONDITIONAL_EXTRAS, ConditionalEstimator, kernels_from

_FLAT = 1e8
"""A bandwidth of this many ranges weighs all rows alike, to rounding error."""


class Beran(ConditionalEstimator):
    can = Capabilities(
        "beran",
        selectors=("auto", "bootstrap"),
        kernels=kernels_from("gaussian"),
        estimands=("S", "H"),
        extras=(*CONDITIONAL_EXTRAS, "entry"),
        values_per_row=30,
    )

    def classical_bandwidth(self) -> Floats:
        return _FLAT * self.arbitrary_bandwidth()
