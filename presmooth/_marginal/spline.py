"""The "spline" mode: a penalised spline for the log hazard."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._data.sample import Sample
from .._model import Estimate, Model, Replicates, Selection
from .._options.request import Capabilities, Request
from .._support.problems import TooLittleDataError, warn
from .._support.types import Floats
from .estimators import one_event_hazard, one_event_rate
from .hazard_spline import HazardSpline
from .presmoothed import classical_model


class Spline(Model):
    can = Capabilities(
        "spline",
        selectors=("auto",),
        kernels=(),
        bounds=("auto", "none"),
        smooths_levels=True,
        extras=("entry",),
        values_per_row=12,
    )
    bandwidth_names = ()
    kernel_name = "none"

    def __init__(self, sample: Sample, request: Request) -> None:
        super().__init__(sample, request)
        if request.grid_bw is not None or (request.fixed_bw is not None and request.fixed_bw.size):
            raise ValueError(
                f"there is no bandwidth{self.can.scope}, whose smoothness comes from the data; "
                "leave out fixed_bw and grid_bw, or use mode 'presmoothed'"
            )
        self.spline: HazardSpline | None = None
        try:
            self.spline = HazardSpline(sample) if sample.n_events else None
        except TooLittleDataError as cause:
            if request.is_derivative:
                raise ValueError(
                    f"cannot fit the spline: {cause}; use mode 'presmoothed' with fixed_bw"
                ) from None
            warn(
                f"cannot fit the spline: {cause}; this is the classical "
                f"{self.classical_name} estimate"
            )

    def checked_bandwidth(self, given: Floats | None) -> Floats:
        return np.empty(0)

    def arbitrary_bandwidth(self) -> Floats:
        return np.empty(0)

    def select(self) -> Selection:
        return Selection(np.empty(0))

    def estimate(self, bandwidth: Floats) -> Estimate:
        sample = self.sample
        if self.spline is None:
            model = classical_model(sample, self.request)
            return model.estimate(model.arbitrary_bandwidth())
        table, default_x = self.spline.estimate, np.linspace(sample.origin, sample.last, 100)
        return Estimate(partial(table.values, self.request.estimand), table, default_x, sample.n)

    def check(self, bandwidth: Floats) -> None:
        time = None if self.spline is None else self.spline.contradiction()
        if time is not None:
            warn(
                f"the data contradict this curve near time {time:.4g}: the hazard changes too "
                "sharply there for a spline, as when many events come at one time. The curve is "
                "biased; use mode 'presmoothed'"
            )

    def one_event(self, bandwidth: Floats, t: Floats) -> Floats | None:
        if not self.request.is_derivative:
            return one_event_hazard(self.sample, t)
        if self.spline is None:
            return one_event_rate(self.sample, self.request.estimand, t, np.inf)
        return None

    def replicate(self, bandwidth: Floats, grid: Floats, count: int) -> Replicates:
        request = self.request
        if self.spline is None:
            model = classical_model(self.sample, request)
            return model.replicate(model.arbitrary_bandwidth(), grid, count)
        draws = self.spline.draw(count, np.random.default_rng(request.limits_seed))
        values, reference = (
            x.values(request.estimand, grid) for x in (draws, self.spline.estimate)
        )
        return Replicates(values, reference, has_stable_roots=True)
