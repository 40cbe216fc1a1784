"""Survival curves at the covariates' mean, and with each covariate alone moved from there."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from .._episodes.episodes import Episodes
from .._estimands import SURVIVAL
from .._input.causes import ANY_EVENT
from .._kernel.conditional.base import ConditionalEstimator
from .._kernel.conditional.selection.bootstrap import select_for_all
from .._kernel.model import KernelModel
from .._model import Model
from .._numerics.curves import Survival
from .._support.problems import TooLittleDataError
from .._support.types import Floats


class ShiftedCurves(ABC):
    bandwidth: Floats = np.empty(0)
    """The bandwidths that all the curves share, with the covariates' in standard deviations."""

    def __init__(self, sample: Episodes) -> None:
        self.centre = sample.weights.times(sample.covariates.T).sum(axis=1) / sample.n
        squares = sample.weights.times((sample.covariates - self.centre).T ** 2).sum(axis=1)
        self.deviation = np.sqrt(squares / max(sample.n - 1, sample.n / 2))

    def moved(self, shifts: Floats) -> Floats:
        """The points, by covariate and then by shift."""
        return np.array(
            [self.centre + x * step for step in np.diag(self.deviation) for x in shifts]
        )

    @abstractmethod
    def survival(self, point: Floats) -> Survival: ...


class KernelShifts(ShiftedCurves):
    """All at one bandwidth, so that the curves differ by their covariates alone."""

    def __init__(self, model: KernelModel, shifts: Floats) -> None:
        super().__init__(model.sample)
        assert issubclass(model.estimator, ConditionalEstimator)
        self.estimator = model.estimator
        self.shared = model.shared()
        centre = self.estimator(self.shared, self.centre)
        shifted = [self.estimator(self.shared, point) for point in self.moved(shifts)]
        units = np.append(self.deviation, np.ones(len(centre.bandwidth_names) - len(self.centre)))
        self.common = _common_bandwidth(centre, shifted, units)
        self.bandwidth = self.common / units

    def moved(self, shifts: Floats) -> Floats:
        points = super().moved(shifts)
        self.shared.weighting.check_within_bounds("shifts", points)
        return points

    def survival(self, point: Floats) -> Survival:
        return self.estimator(self.shared, point).fit_at(self.common).survival


class SplineShifts(ShiftedCurves):
    """A categorical covariate is averaged over. It moves through its levels in order of their
    risk at the given time, as a normal covariate moves through its quantiles."""

    def __init__(self, model: Model, time: float) -> None:
        super().__init__(sample := model.sample)
        model.prepare(SURVIVAL, np.empty((0, len(self.centre))), [ANY_EVENT])
        self.model = model
        self.ladders = {}
        categorical = [k for k, levels in enumerate(sample.schema.levels) if levels]
        self.centre[categorical] = np.nan
        for k in categorical:
            sizes = np.bincount(sample.covariates[:, k].astype(np.intp), sample.weights.each)
            points = np.tile(self.centre, (int(np.count_nonzero(sizes)), 1))
            points[:, k] = levels = np.flatnonzero(sizes)
            ranked = levels[np.argsort([-self.survival(x)(np.array([time]))[0] for x in points])]
            self.ladders[k] = ranked, np.cumsum(sizes[ranked])[:-1] / sizes.sum()

    def moved(self, shifts: Floats) -> Floats:
        points = super().moved(shifts).reshape(len(self.centre), len(shifts), -1)
        shares = [math.erfc(-z / math.sqrt(2)) / 2 for z in shifts]
        for k, (ranked, passed) in self.ladders.items():
            points[k, :, k] = ranked[np.searchsorted(passed, shares)]
        return points.reshape(-1, len(self.centre))

    def survival(self, point: Floats) -> Survival:
        return self.model.curve(SURVIVAL, point, ANY_EVENT).event_free


def _common_bandwidth(
    centre: ConditionalEstimator, shifted: list[ConditionalEstimator], units: Floats
) -> Floats:
    given = centre.request.fixed_bw
    if given is not None:
        return centre.checked_bandwidth(centre.one_for_all(given)) * units
    if centre.sample.n_events == 0:
        return centre.choose_bandwidth().bandwidth
    try:
        return select_for_all([centre, *shifted])
    except TooLittleDataError as cause:
        raise ValueError(f"cannot select a bandwidth: {cause}; pass fixed_bw") from None
