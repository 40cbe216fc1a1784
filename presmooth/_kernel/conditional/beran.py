"""The "beran" mode: Kaplan-Meier with kernel weights in the covariates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from ..._data.sample import Sample
from ..._model import Fit
from ..._options.request import Capabilities, Request
from ..._support.types import Floats
from ..competing import samples_by_cause, shared_selection
from .base import CONDITIONAL_EXTRAS, ConditionalEstimator, kernels_from
from .incidence import BeranIncidence

_FLAT = 1e8
"""A bandwidth of this many ranges weighs all rows alike, to rounding error."""


class Beran(ConditionalEstimator):
    can = Capabilities(
        "beran",
        selectors=("auto", "bootstrap"),
        kernels=kernels_from("gaussian"),
        estimands=("S", "H"),
        competing=("F",),
        extras=(*CONDITIONAL_EXTRAS, "entry"),
        values_per_row=30,
    )

    @classmethod
    def competing(cls, sample: Sample, request: Request) -> Sequence[Callable[[int], Fit]]:
        models = cls.for_each_point(sample, request)
        causes = {} if models[0].selector == "fixed" else samples_by_cause(sample)
        shares = [cls.share(x, request) for x in causes.values()]
        return [model._incidences([cls(x, model.point) for x in shares]) for model in models]

    def _incidences(self, each: list[Beran]) -> Callable[[int], Fit]:
        selection = shared_selection(self, each)
        steps = self.steps_at(selection.bandwidth)
        self.check(steps, selection.bandwidth)
        return partial(BeranIncidence, steps, selection)

    def classical_bandwidth(self) -> Floats:
        return _FLAT * self.arbitrary_bandwidth()
