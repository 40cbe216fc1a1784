"""Fits the curves of one group."""

from __future__ import annotations

from collections.abc import Sequence

from ._data.derived import discounted, for_cause, on_grid
from ._data.sample import Sample
from ._estimands import Estimand
from ._model import Estimator, Fit
from ._modes import MODES
from ._options.request import Request, other_request
from ._support.problems import held_warnings


class Fitter:
    """Does once the work that a group's points and causes share."""

    def __init__(
        self, mode: type[Estimator], sample: Sample, request: Request, has_rivals: bool
    ) -> None:
        self.mode, self.request = mode, request
        self.sample = discounted(on_grid(sample) if request.is_smooth else sample)
        self._estimators: dict[int, Sequence[Estimator]] = {}
        is_incidence = has_rivals and request.estimand.is_of_survival
        self._incidences = mode.competing(self.sample, request) if is_incidence else None

    def fit(self, point: int, cause: int) -> Fit:
        """`cause` is 0 if the call names none."""
        if self._incidences is not None:
            return self._incidences[point](cause)
        if cause not in self._estimators:
            sample = for_cause(self.sample, cause) if cause else self.sample
            self._estimators[cause] = self.mode.for_each_point(sample, self.request)
        return self._estimators[cause][point].fit()


def refit(
    mode: type[Estimator],
    sample: Sample,
    request: Request,
    has_rivals: bool,
    point: int,
    cause: int,
    estimand: Estimand,
) -> Fit:
    """The fit of another estimand, for a comparison that asks for one."""
    if has_rivals and estimand.is_of_survival and "F" not in mode.can.competing:
        mode = MODES["presmoothed"]
    request = other_request(mode.can, request, estimand, sample)
    with held_warnings():  # the caller has had those about these data
        return Fitter(mode, sample, request, has_rivals).fit(point, cause)
