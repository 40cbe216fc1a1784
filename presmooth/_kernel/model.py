"""A kernel mode as a model. It keeps the rows, and selects a bandwidth for each question."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from .._episodes.derived import causes_in, discounted, for_cause, on_grid
from .._episodes.episodes import Episodes
from .._estimands import Estimand
from .._input.causes import Cause
from .._model import Fit, Model
from .._options.arguments import Options
from .._options.control import Control
from .._options.question import Question
from .._support.problems import held_warnings, once_each
from .._support.types import Floats
from .estimator import Incidences, KernelEstimator
from .marginal.presmoothed import Presmoothed
from .request import KernelCapabilities, Request, read_request


@dataclass(frozen=True)
class KernelMode:
    estimator: type[KernelEstimator]

    @property
    def can(self) -> KernelCapabilities:
        return self.estimator.can

    def fitter(
        self, options: Options, control: Control, question: Question
    ) -> Callable[[Episodes], KernelModel]:
        request = read_request(
            self.can, options, control, question.estimand, question.seed, question.x_est
        )
        return partial(KernelModel, self.estimator, request)


class KernelModel(Model):
    """A kernel mode's model, for the one estimand of its request. `answering` gives another's."""

    def __init__(
        self, estimator: type[KernelEstimator], request: Request, sample: Episodes
    ) -> None:
        super().__init__(estimator.can, request.control, sample)
        self.estimator = estimator
        self.request = request
        self._samples: dict[int, Episodes] = {}
        self._shared: dict[int, Any] = {}
        self._incidences: dict[bytes, Incidences] = {}

    def answering(self, estimand: Estimand, cause: Cause) -> Model:
        """A model for another estimand, with default bandwidths. F comes from the default mode if
        this one lacks it."""
        estimator = self.estimator
        if cause.competes_in(estimand) and "F" not in self.can.competing:
            estimator = Presmoothed
        return KernelModel(estimator, self.request.for_other(estimator.can, estimand), self.sample)

    def _sample_of(self, code: int) -> Episodes:
        """The rows as they are fitted, with only this cause as an event; or any, for the code 0."""
        if code not in self._samples:
            if code:
                self._samples[code] = for_cause(self._sample_of(0), code)
            else:
                is_smooth = self.can.is_smooth(self.request.estimand)
                self._samples[0] = discounted(on_grid(self.sample) if is_smooth else self.sample)
        return self._samples[code]

    def shared(self, code: int = 0) -> Any:
        """The work that all the points of one cause share."""
        if code not in self._shared:
            self._shared[code] = self.estimator.share(self._sample_of(code), self.request)
        return self._shared[code]

    def prepare(self, estimand: Estimand, points: Floats, causes: Sequence[Cause]) -> None:
        with once_each():
            for code in {0 if x.competes_in(estimand) else x.code: None for x in causes}:
                self.estimator.check_points(self.shared(code), points)

    def curve(self, estimand: Estimand, point: Floats, cause: Cause) -> Fit:
        assert estimand.fitted is self.request.estimand
        if not cause.competes_in(estimand):
            return self.estimator.at(self.shared(cause.code), point).fit()
        if point.tobytes() not in self._incidences:
            any_event = self.estimator.at(self.shared(), point)
            with held_warnings():  # they would repeat those about any event
                each = [self.estimator.at(self.shared(k), point) for k in causes_in(self.sample)]
            self._incidences[point.tobytes()] = any_event.incidences(each)
        return self._incidences[point.tobytes()].incidence(cause.code)

    def forget(self) -> None:
        super().forget()
        for sample in self._samples.values():
            sample.forget()
        self._samples.clear()
        self._shared.clear()
        self._incidences.clear()
