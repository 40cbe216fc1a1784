"""Fitted curves that are made of jumps, and those that spread such jumps in time."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._classical.reading import Reading
from .._episodes.episodes import Episodes
from .._estimands import Estimand
from .._model import SmoothFit, SurvivalFit
from .._numerics.curves import Steps
from .._numerics.error import Error
from .._numerics.smoothing import Reflection, SmoothSurvival
from .._support.types import Floats
from .request import Request

_NARROWER = 1.5
"""Limits of f and h combine the bandwidth and one this much narrower. A ratio nearer 1 would add
as much noise and cancel less of the bias; a larger one only adds noise."""
_REFLECTED = 0.5
"""Where jumps are reflected, limits of f and h start from this share of the bandwidth, because
reflection leaves more bias. See `test_limits_of_a_reflected_density_allow_for_its_bias`."""


def rate_reading(
    estimand: Estimand,
    t: Floats,
    weights: Callable[[Floats, float], Floats],
    width: float,
    reach: Floats | float,
    atom: float | None,
) -> Reading:
    """How to read f or h from the jumps without smoothing's bias, which grows as bandwidth^2.

    `weights` takes times and a bandwidth. A jump at the time `atom` is no part of a rate.
    """

    def corrected(time: Floats) -> Floats:
        narrow, wide = weights(time, width / _NARROWER), weights(time, width)
        combined = (_NARROWER**2 * narrow - wide) / (_NARROWER**2 - 1)
        return combined if atom is None else np.where(time > atom, combined, 0)

    return Reading(t, estimand.is_of_survival, corrected, reach * width)


def kept_atom(sample: Episodes, bound: str) -> float | None:
    """The time of a jump that stays a jump, if there is one."""
    return sample.origin if bound == "auto" and sample.recording.has_atom else None


class JumpFit(SurvivalFit):
    """A product-limit curve, which can give the error of anything that is read from its jumps."""

    def __init__(self, sample: Episodes, request: Request) -> None:
        super().__init__(sample)
        self.request = request
        self.allows_presmoothing = request.presmoothing

    @property
    @abstractmethod
    def survival(self) -> Steps: ...

    @abstractmethod
    def error_of(self, reading: Reading) -> Error: ...

    def require_independent_rows(self) -> None:
        """Refuse clusters, of which the published resampling knows nothing."""
        self.sample.weights.refuse_clusters(
            "the resampling behind this conf_type",
            "use 'pointwise' or 'band', outside mode 'gebauer'",
        )

    def reading(self, estimand: Estimand, t: Floats) -> Reading:
        return Reading(t, estimand.is_of_survival)

    def error(self, estimand: Estimand, t: Floats) -> Error:
        return self.error_of(self.reading(estimand, t))


class SpreadFit(SmoothFit):
    """The jumps of a step curve, spread by a kernel. The limits of S and H are the steps' own,
    since spreading removes little variance, and adds a bias that no resample shows."""

    def __init__(self, steps: JumpFit, reflection: Reflection, atom: float | None = None) -> None:
        super().__init__(steps.sample)
        self.request = steps.request
        self.steps, self.reflection, self.atom = steps, reflection, atom

    @cached_property
    def survival(self) -> SmoothSurvival:
        return SmoothSurvival(after_atom(self.steps.survival, self.atom), self.reflection)

    def facts(self) -> dict[str, str]:
        return {} if self.request.bound == "none" else {"boundary": self.request.bound}

    def reading(self, estimand: Estimand, t: Floats) -> Reading:
        reflection = self.reflection
        if not estimand.is_rate:
            return Reading(t, True)

        def weights(time: Floats, width: float) -> Floats:
            return replace(reflection, bandwidth=width).to_density(time, t)

        reach = np.sqrt(reflection.kernel.reach)
        least = min(reflection.bandwidth, self.sample.recording.shortest_window / reach)
        width = max(_REFLECTED * reflection.bandwidth, least)  # which does not show a grid
        return rate_reading(estimand, t, weights, width, reach, self.atom)

    def error(self, estimand: Estimand, t: Floats) -> Error:
        return self.steps.error_of(self.reading(estimand, t))


def after_atom(steps: Steps, atom: float | None) -> Steps:
    """The steps that are left to spread, without any first jump at `atom`, which stays a jump."""
    return replace(steps, start=float(steps.values[0])) if steps.time[0] == atom else steps
