"""Beran's curves for many rows at once."""

from __future__ import annotations

from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import validate_data

from .._columns.columns import find_columns
from .._columns.values import numbers
from .._episodes.weights import WeightType
from .._estimands import SURVIVAL, Estimand
from .._flow import read_call
from .._input.read import DataArguments
from .._kernel.conditional.base import ConditionalEstimator
from .._kernel.conditional.bulk import BulkCurves
from .._kernel.conditional.weights import Weighting
from .._kernel.conditional.whole_range import select_for_range
from .._kernel.model import KernelMode
from .._modes import MODES
from .._numerics.curves import first_crossings
from .._numerics.smoothing import Distribution
from .._options.arguments import Options
from .._options.control import Control
from .._options.names import KernelName
from .._support.checks import LARGEST_DATUM, choice, finite_numbers, within
from .._support.problems import TooLittleDataError, warn
from .._support.types import Floats
from ._base import SurvivalEstimator

_Mode = Literal["beran", "smoothed-beran", "semiparametric-beran"]


class BeranEstimator(SurvivalEstimator):
    """Survival curves given covariates, for many rows at once.

    Curves are within 1e-3 of those of `presmooth()` at the same bandwidth, and memory is the
    output plus a multiple of the training rows. `X` is numeric. A row far outside the training
    data draws a warning. A column that is constant in training has no effect, and a row with
    another value of it draws a warning too.

    Parameters
    ----------
    mode : {"beran", "smoothed-beran", "semiparametric-beran"}
        As in `presmooth()`.
    bandwidth : float or sequence of float, optional
        In the covariates' units: one for all or one for each, and then the time bandwidth in
        "smoothed-beran". By default, the best on average over the training rows.
    kernel : str, optional
        As in `presmooth()`; "gaussian" by default.
    reverse : bool
        Estimate the distribution of the censoring times instead.
    n_jobs : int, optional
        Threads for prediction, as in `control_presmooth()`.
    weight_type : {"frequency", "sampling"}, optional
        What `sample_weight` means in `fit`, as in `control_presmooth()`. Without it, fractions are
        sampling weights, whole numbers up to 20 are frequencies, and larger ones are refused.

    Attributes
    ----------
    bandwidth_ : ndarray
        One value for each covariate, then any time bandwidth.
    unique_times_ : ndarray
        The distinct training times.

    References
    ----------
    Beran (1981). Nonparametric regression with randomly censored survival data. Technical report,
    University of California, Berkeley.

    Examples
    --------
    >>> import numpy as np
    >>> from presmooth import datasets
    >>> from presmooth.sklearn import BeranEstimator
    >>> data = datasets.load_kidtran()
    >>> y = np.rec.fromarrays([data["delta"] == 1, data["time"]], names="event,time")
    >>> model = BeranEstimator(bandwidth=6).fit(data["age"][:, None], y)
    >>> model.predict_survival([[30], [60]], [1825]).round(2).ravel().tolist()
    [0.92, 0.73]
    """

    def __init__(
        self,
        mode: _Mode = "beran",
        bandwidth: ArrayLike | None = None,
        kernel: KernelName | None = None,
        reverse: bool = False,
        n_jobs: int | None = None,
        *,
        weight_type: WeightType | None = None,
    ) -> None:
        self.mode = mode
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.reverse = reverse
        self.n_jobs = n_jobs
        self.weight_type = weight_type

    def _validated(self, X: Any, reset: bool) -> Any:
        """X as a matrix. If a table cannot be one, the error names the column and the remedy."""
        try:
            matrix = validate_data(self, X, dtype=np.float64, reset=reset)
        except (TypeError, ValueError):
            for column in find_columns("X", X, None, len(X)) if hasattr(X, "columns") else []:
                numbers(column, "for categories use SplineEstimator, or encode them as numbers")
            raise
        if reset and hasattr(self, "feature_names_in_"):  # so that messages can name a column
            return dict(zip(self.feature_names_in_, matrix.T, strict=True))
        return matrix

    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the curves, and return the estimator.

        `y` is scikit-survival's structured array: an event indicator and a time. `sample_weight`
        is as `weights` in `presmooth()`, of the estimator's `weight_type`.
        """
        return self._fitted(X, y, sample_weight)

    def _fit(self, data: DataArguments, control: Control) -> None:
        if data.has_bounds:
            raise ValueError(
                "y has the fields left and right, but BeranEstimator needs the time of each event; "
                "use SplineEstimator"
            )
        chosen = MODES[choice("mode", self.mode, get_args(_Mode))]
        assert isinstance(chosen, KernelMode)
        mode = chosen.estimator
        assert issubclass(mode, ConditionalEstimator)
        options = Options(
            fixed_bw=self.bandwidth, fixed_bw_name="bandwidth", kernel=self.kernel, rng=0
        )
        groups, question = read_call(chosen.can, data, options, control)
        sample = groups.samples[()]
        shared = chosen.fitter(options, control, question)(sample).shared()
        request = shared.request
        model = mode(shared, sample.covariates[0])
        if request.fixed_bw is not None:
            self.bandwidth_ = model.checked_bandwidth(model.one_for_all(request.fixed_bw))
        elif not sample.n_events:
            self.bandwidth_ = model.arbitrary_bandwidth()
        else:
            try:
                self.bandwidth_ = select_for_range(mode, shared)
            except TooLittleDataError as cause:
                warn(f"cannot select a bandwidth: {cause}; a very wide one is used. Pass bandwidth")
                self.bandwidth_ = model.arbitrary_bandwidth()
        self._curves = BulkCurves(
            sample, request.kernel, self.bandwidth_, model.steps_at(self.bandwidth_).logistic
        )
        self._weighting: Weighting = shared.weighting
        self._keep(sample)

    def _points(self, X: Any) -> Floats:
        points = finite_numbers("X", self._validated(X, reset=False))
        within("X", points, 0, LARGEST_DATUM)
        self._weighting.warn_if_departing(points, "a row of X")
        h = self.bandwidth_[: points.shape[1]]
        self._weighting.warn_if_extrapolating(self._weighting.furthest(points, h), h, "a row of X")
        return np.asarray(self._weighting.placed(points))

    def _evaluate(self, points: Floats, t: Floats, is_paired: bool, estimand: Estimand) -> Floats:
        survival = self._curves.survival(points, t, is_paired, self._workers())
        if estimand is SURVIVAL:
            return survival
        if self._curves.is_smooth:
            return Distribution(survival, survival).cumulative_hazard
        # t holds every training time, and each step of H is the share of S that falls there.
        for row in survival:  # in place, since the table may be as large as memory allows
            before = np.append(1, row[:-1])
            kept = np.divide(row, before, out=np.ones_like(before), where=before > 0)
            np.cumsum(1 - kept, out=row)
        return survival

    def _first_times_at_or_below(self, points: Floats, level: float) -> Floats:
        """By bisection: on the training times for steps, and on time itself for a smooth curve."""
        times = self._sample.counts.time

        def survival(t: Floats) -> Floats:
            return self._curves.survival(points, t, True, self._workers())

        if self._curves.is_smooth:
            return first_crossings(survival, len(points), level, times[-1])
        low, high = np.zeros(len(points), np.intp), np.full(len(points), len(times))
        while (low < high).any():  # the answer's place is from low to high
            middle = np.minimum((low + high) // 2, len(times) - 1)
            has_fallen = survival(times[middle]) <= level + 1e-12
            high = np.where(has_fallen, middle, high)
            low = np.where(has_fallen, low, middle + 1)
        return np.asarray(np.append(times, np.inf)[high])
