"""The "spline" mode: a penalised spline for the log hazard."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ._data.sample import Sample
from ._estimands import CUMULATIVE_HAZARD, SURVIVAL, Estimand
from ._hazard.hazard_spline import HazardSpline
from ._inference.reading import step_event_size
from ._kernel.marginal.fit import ProbabilityFit
from ._model import Estimator, Fit, warn_of_no_events
from ._numerics.curves import Function
from ._numerics.error import Error
from ._numerics.hazard_table import HazardTable
from ._options.request import Capabilities, Request
from ._support.problems import TooLittleDataError, warn
from ._support.types import Floats


class SplineFit(Fit):
    def __init__(self, sample: Sample, request: Request, spline: HazardSpline) -> None:
        super().__init__(sample, request)
        self.spline = spline

    @property
    def survival(self) -> HazardTable:
        return self.spline.estimate

    @property
    def cumulative_hazard(self) -> Function:
        return self.survival.cumulative_hazard

    @property
    def density(self) -> Function:
        return self.survival.density

    @property
    def hazard(self) -> Function:
        return self.survival.hazard

    def error(self, estimand: Estimand, t: Floats) -> Error:
        draws = self.spline.draw(1000, np.random.default_rng(0))
        curve = CUMULATIVE_HAZARD if estimand is SURVIVAL else estimand
        centre = curve.of(self)(t)
        roots = np.sqrt(curve.of(draws)(t)) - np.sqrt(centre)
        error = Error.of_replicates(centre, 2 * np.sqrt(centre) * roots)
        return error if estimand.is_rate else replace(error, event=step_event_size(self.sample, t))


class Spline(Estimator):
    can = Capabilities(
        "spline",
        selectors=("auto",),
        kernels=(),
        bounds=("auto", "none"),
        smooths_levels=True,
        extras=("entry",),
        values_per_row=12,
    )

    def fit(self) -> Fit:
        request = self.request
        if request.grid_bw is not None or (request.fixed_bw is not None and request.fixed_bw.size):
            raise ValueError(
                f"there is no bandwidth{self.can.scope}, whose smoothness comes from the data; "
                "leave out fixed_bw and grid_bw, or use mode 'presmoothed'"
            )
        if not self.sample.n_events:
            warn_of_no_events()
        fit = self._spline() if self.sample.n_events else None
        if fit is None:
            fit = self._fallback()
        if request.selector == "fixed":
            fit.selection = replace(fit.selection, selector="fixed")
        return fit

    def _spline(self) -> Fit | None:
        estimand = self.request.estimand
        try:
            spline = HazardSpline(self.sample)
        except TooLittleDataError as cause:
            if estimand.is_rate:
                raise ValueError(
                    f"cannot fit the spline: {cause}; use mode 'presmoothed' with fixed_bw"
                ) from None
            warn(
                f"cannot fit the spline: {cause}; this is the classical "
                f"{estimand.classical_name} estimate"
            )
            return None
        if (time := spline.contradiction()) is not None:
            warn(
                f"the data contradict this curve near time {time:.4g}: the hazard changes too "
                "sharply there for a spline, as when many events come at one time. The curve is "
                "biased; use mode 'presmoothed'"
            )
        return SplineFit(self.sample, self.request, spline)

    def _fallback(self) -> Fit:
        sample = self.sample.as_given
        width = (sample.last - sample.times[0] or 1.0) * self.request.estimand.is_rate
        return ProbabilityFit(sample, self.request, sample.status, 0.0, width)
