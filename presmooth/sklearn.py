"""Curves given covariates, as scikit-learn estimators. They need the extra presmooth[sklearn]."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Self

from ._data.sample import Sample
from ._estimands import CUMULATIVE_HAZARD, HAZARD, SURVIVAL, Estimand
from ._flow import prepare
from ._hazard.checks import warn_if_outside
from ._hazard.incidence import CauseHazards
from ._input.columns import find_columns
from ._input.levels import as_fitted
from ._input.read import DataArguments, event_field, read
from ._input.values import time_points
from ._kernel.conditional.base import ConditionalEstimator
from ._kernel.conditional.bulk import BulkCurves
from ._kernel.conditional.whole_range import select_for_range
from ._modes import MODES
from ._native.workers import Workers, split
from ._numerics.concordance import concordance
from ._numerics.smoothing import Distribution
from ._options.control import Control
from ._options.names import KernelName
from ._options.request import Options
from ._spline import CompetingSplines, SharedSpline, Spline
from ._support.checks import LARGEST_DATUM, choice, finite_numbers, listing, vector, within
from ._support.floating import default_errstate
from ._support.problems import TooLittleDataError, optional_module, warn
from ._support.types import Floats

optional_module("sklearn", "sklearn", "presmooth.sklearn")

from sklearn.base import BaseEstimator  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["BeranEstimator", "SplineEstimator"]

_Mode = Literal["beran", "smoothed-beran", "semiparametric-beran"]
_RISK_TIMES, _ROWS_PER_JOB = 64, 4096


@dataclass(frozen=True, eq=False)
class _StepFunction:
    """A curve at the times `x`, with the attributes of scikit-survival's StepFunction."""

    x: Floats
    y: Floats
    _start: float
    a = 1.0
    b = 0.0

    @property
    def domain(self) -> tuple[float, float]:
        return 0.0, float(self.x[-1])

    def __call__(self, t: ArrayLike) -> Any:
        passed = np.searchsorted(self.x, finite_numbers("t", t), "right")
        return np.where(passed > 0, self.y[passed - 1], self._start)[()]


class _SurvivalEstimator(BaseEstimator, ABC):  # type: ignore[misc]
    """The methods that follow from a way to fit, and to evaluate the curves of many rows."""

    reverse: bool
    n_jobs: int | None

    @abstractmethod
    def _fit(self, X: Any, y: Any, sample_weight: ArrayLike | None) -> None: ...

    @abstractmethod
    def _points(self, X: Any) -> Floats: ...

    @abstractmethod
    def _evaluate(
        self, points: Floats, t: Floats, is_paired: bool, estimand: Estimand
    ) -> Floats: ...

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    @default_errstate
    def fit(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the curves, and return the estimator.

        `y` is scikit-survival's structured array: an event indicator and a time. `sample_weight`
        is as `weights` in `presmooth()`.
        """
        trial = copy(self)  # so that a fit that fails changes nothing
        trial._fit(X, y, sample_weight)
        self.__dict__ = trial.__dict__
        return self

    def _keep(self, sample: Sample) -> None:
        self._sample, self.unique_times_ = sample, sample.counts.time.copy()
        self._risk_edges = np.append(0, sample.quantiles(np.linspace(0, 0.95, _RISK_TIMES)))

    def _workers(self) -> Workers:
        return Workers(Control(n_jobs=self.n_jobs).n_jobs)

    def _times(self, times: ArrayLike) -> Floats:
        t = time_points("times", times, self._sample.time_unit)
        return self._sample.aligned(vector("times", t))

    def _data(self, X: Any, y: Any, weights: ArrayLike | None) -> DataArguments:
        return DataArguments(_outcome(y), covariates=X, weights=weights, reverse=self.reverse)

    def _just_before(self, t: Floats) -> Floats:
        return np.nextafter(t, -np.inf)

    @default_errstate
    def _predict(
        self, X: Any, times: Any, estimand: Estimand, is_paired: bool = False, side: str = "right"
    ) -> Floats:
        check_is_fitted(self)
        points = self._points(X)
        t = self._times(times)
        if choice("side", side, ("right", "left")) == "left":
            t = self._just_before(t)
        if is_paired and len(t) != len(points):
            raise ValueError(
                f"times has {len(t)} values for {len(points)} rows of X; give one for each row, "
                "or use predict_survival"
            )
        return self._evaluate(points, t, is_paired, estimand)

    def predict_survival(self, X: Any, times: ArrayLike) -> Floats:
        """S, with one row for each row of X and one column for each time."""
        return self._predict(X, times, SURVIVAL)

    def predict_survival_at(
        self, X: Any, times: ArrayLike, side: Literal["right", "left"] = "right"
    ) -> Floats:
        """S(times[i] | X[i]) for each row, or with `side="left"` its limit from the left.

        Censoring weights are the reciprocals of those limits, from a fit with `reverse`.
        """
        return self._predict(X, times, SURVIVAL, True, side)

    def predict_survival_function(self, X: Any, return_array: bool = False) -> NDArray[Any]:
        """S at `unique_times_`: an array of step functions, or with `return_array` their values."""
        check_is_fitted(self)
        values = self.predict_survival(X, self._sample.counts.time)
        return values if return_array else self._step_functions(values, 1.0)

    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False
    ) -> NDArray[Any]:
        """The same for H, as `presmooth()` defines it in the estimator's mode."""
        check_is_fitted(self)
        values = self._predict(X, self._sample.counts.time, CUMULATIVE_HAZARD)
        return values if return_array else self._step_functions(values, 0.0)

    def _step_functions(self, values: Floats, start: float) -> NDArray[Any]:
        times = self._sample.counts.time.copy()
        return np.array([_StepFunction(times, row, start) for row in values], object)

    def predict(self, X: Any) -> Floats:
        """A risk score: the expected share of follow-up that is lost to the event."""
        check_is_fitted(self)
        edges = self._risk_edges
        shares = np.diff(edges) / edges[-1] if edges[-1] else np.full(_RISK_TIMES, 1 / _RISK_TIMES)
        return np.asarray((1 - self.predict_survival(X, (edges[1:] + edges[:-1]) / 2)) @ shares)

    def score(self, X: Any, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Harrell's concordance of `predict(X)` with the outcomes `y`. A pair of rows weighs
        the product of their weights."""
        risk = self.predict(X)
        sample = read(self._data(risk, y, sample_weight), "fail", None, "sampling").samples[()]
        return concordance(
            sample.times,
            sample.status,
            sample.covariates[:, 0],
            sample.weights.each,
        )


class BeranEstimator(_SurvivalEstimator):
    """Survival curves given covariates, for many rows at once.

    Curves are within 1e-3 of those of `presmooth()` at the same bandwidth, and memory is the
    output plus a multiple of the training rows.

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
    [0.93, 0.72]
    """

    def __init__(
        self,
        mode: _Mode = "beran",
        bandwidth: ArrayLike | None = None,
        kernel: KernelName | None = None,
        reverse: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.mode = mode
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.reverse = reverse
        self.n_jobs = n_jobs

    def _fit(self, X: Any, y: Any, sample_weight: ArrayLike | None) -> None:
        mode = MODES[choice("mode", self.mode, get_args(_Mode))]
        assert issubclass(mode, ConditionalEstimator)
        X = validate_data(self, X, dtype=np.float64)
        if hasattr(self, "feature_names_in_"):  # for the messages
            X = dict(zip(self.feature_names_in_, X.T, strict=True))
        data = self._data(X, y, sample_weight)
        options = Options(fixed_bw=self.bandwidth, kernel=self.kernel, rng=0)
        groups, request = prepare(
            mode, data, options, Control(na_action="fail", n_jobs=self.n_jobs)
        )
        sample = groups.samples[()]
        shared = mode.share(sample, request)
        shared.weighting.warn_of_constants()
        model = mode(shared, sample.covariates[0])
        if request.fixed_bw is not None:
            self.bandwidth_ = model.checked_bandwidth(model.one_for_all(request.fixed_bw))
        else:
            try:
                self.bandwidth_ = select_for_range(mode, shared)
            except TooLittleDataError as cause:
                warn(f"cannot select a bandwidth: {cause}; a very wide one is used. Pass bandwidth")
                self.bandwidth_ = model.arbitrary_bandwidth()
        self._curves = BulkCurves(
            sample, request.kernel, self.bandwidth_, model.steps_at(self.bandwidth_).logistic
        )
        self._weighting = shared.weighting
        self._keep(sample)

    def _points(self, X: Any) -> Floats:
        points = finite_numbers("X", validate_data(self, X, dtype=np.float64, reset=False))
        within("X", points, 0, LARGEST_DATUM)
        h = self.bandwidth_[: points.shape[1]]
        self._weighting.warn_if_extrapolating(self._weighting.furthest(points, h), h, "a row of X")
        return self._weighting.placed(points)

    def _evaluate(self, points: Floats, t: Floats, is_paired: bool, estimand: Estimand) -> Floats:
        survival = self._curves.survival(points, t, is_paired, self._workers())
        if estimand is SURVIVAL:
            return survival
        if self._curves.is_smooth:
            return Distribution(survival, survival).cumulative_hazard
        # t holds every training time, and each step of H is the share of S that falls there.
        before = np.insert(survival[:, :-1], 0, 1, axis=1)
        kept = np.divide(survival, before, out=np.ones_like(before), where=before > 0)
        return np.cumsum(1 - kept, axis=1)


class SplineEstimator(_SurvivalEstimator):
    """Survival curves and hazards given numeric and categorical covariates, with nothing to tune.

    The curves are those of `presmooth()` in mode "spline": the data decide which effects bend,
    change over time or interact. `X` may be a table with text and categorical columns.

    Where the first field of `y` holds whole-number causes, with 0 for a censoring, each cause gets
    its own hazard. S, H and h are then those of any event.

    Parameters
    ----------
    reverse : bool
        Estimate the distribution of the censoring times instead.
    n_jobs : int, optional
        Threads for prediction, as in `control_presmooth()`.

    Attributes
    ----------
    unique_times_ : ndarray
        The distinct training times.

    Examples
    --------
    >>> import numpy as np
    >>> from presmooth import datasets
    >>> from presmooth.sklearn import SplineEstimator
    >>> data = datasets.load_kidtran()
    >>> y = np.rec.fromarrays([data["delta"] == 1, data["time"]], names="event,time")
    >>> model = SplineEstimator().fit(data["age"][:, None], y)
    >>> model.predict_survival([[30], [60]], [1825]).round(1).ravel().tolist()
    [0.9, 0.7]
    """

    def __init__(self, reverse: bool = False, n_jobs: int | None = None) -> None:
        self.reverse = reverse
        self.n_jobs = n_jobs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = True
        return tags

    def _validated(self, X: Any, reset: bool) -> Any:
        """A table keeps the types of its columns."""
        if hasattr(X, "columns"):
            return validate_data(self, X, reset=reset, skip_check_array=True)
        if isinstance(X, (list, tuple)) and np.asarray(X).dtype.kind in "US":
            X = np.array(X, object)  # or NumPy would make text of the numbers and booleans
        return validate_data(self, X, reset=reset, dtype=None)

    def _data(self, X: Any, y: Any, weights: ArrayLike | None) -> DataArguments:
        data, fields = super()._data(X, y, weights), y.dtype.names
        if len(fields) != 2 or y.dtype[0].kind not in "iu" or event_field(y, fields) is not None:
            return data
        causes = [k for k in np.unique(y[fields[0]]).tolist() if k]
        asked = None if self.reverse else causes
        return replace(data, times=y[fields[1]], status=y[fields[0]], censored=0, cause=asked)

    def _fit(self, X: Any, y: Any, sample_weight: ArrayLike | None) -> None:
        data = self._data(self._validated(X, reset=True), y, sample_weight)
        control = Control(na_action="fail", n_jobs=self.n_jobs)
        options = Options(estimand="S" if data.cause is None else "F", rng=0)
        groups, request = prepare(Spline, data, options, control)
        sample = groups.samples[()]
        self._codes = {1: 1} if groups.causes is None else groups.causes.codes
        self._fallback = None
        if len(self._codes) > 1:
            if (hazards := CompetingSplines(sample, request).hazards) is None:
                raise ValueError("a cause has too few events for a spline; merge it with another")
            models = hazards.models
        elif (shared := SharedSpline(sample, request)).model is not None:
            models = {1: shared.model}
        else:
            models, self._fallback = {}, shared.fit_at(sample.covariates[0])
        self._hazards = CauseHazards({k: replace(x, rows=None) for k, x in models.items()})
        self._keep(sample)

    def _points(self, X: Any) -> Floats:
        X, sample = self._validated(X, reset=False), self._sample
        if len(X) == 0:
            raise ValueError("X has no rows; at least one is needed")
        names = sample.covariate_names
        columns = zip(find_columns("X", X, None, len(X)), names, sample.levels, strict=True)
        points = np.column_stack([as_fitted(*column) for column in columns])
        for model in list(self._hazards.models.values())[:1]:
            warn_if_outside(model, names, points, "a row of X", margin=1)
        return points

    def _evaluate(self, points: Floats, t: Floats, is_paired: bool, estimand: Estimand) -> Floats:
        result = np.zeros(len(t) if is_paired else (len(points), len(t)))
        if self._fallback is not None:
            if not estimand.is_rate:
                result[:] = estimand.of(self._fallback)(t)
            elif self._sample.n_events:
                raise ValueError("there is no hazard, as the spline could not be fitted")
            return result

        def fill(rows: slice, _: object) -> None:
            for model in self._hazards.models.values():
                for own, table in model.tables(points[rows]):
                    read = replace(table, is_paired=is_paired)
                    summed = read.hazard if estimand.is_rate else read.cumulative_hazard
                    result[rows][own] += summed(t[rows][own] if is_paired else t)
            if estimand is SURVIVAL:
                np.exp(-result[rows], out=result[rows])

        runs = [slice(first, first + count) for first, count in split(len(points), _ROWS_PER_JOB)]
        self._workers().collect([partial(fill, rows) for rows in runs])
        return result

    def _just_before(self, t: Floats) -> Floats:
        """A rounded time stands for the whole step that ends then."""
        steps = [model.bins.window_at(t) for model in self._hazards.models.values()]
        return super()._just_before(t) - (np.max(steps, axis=0) if steps else 0)

    def predict_hazard(self, X: Any, times: ArrayLike) -> Floats:
        """h, with one row for each row of X and one column for each time."""
        return self._predict(X, times, HAZARD)

    @default_errstate
    def predict_incidence(self, X: Any, times: ArrayLike, cause: int) -> Floats:
        """F of one cause, with one row for each row of X and one column for each time."""
        check_is_fitted(self)
        if not isinstance(cause, Hashable) or cause not in self._codes:
            raise ValueError(
                f"cause={cause!r} is not among the causes of the fit, which are "
                f"{listing(list(self._codes))}; give one of those, or fit with the causes as whole "
                "numbers in the first field of y"
            )
        if len(self._codes) == 1:
            return 1 - self.predict_survival(X, times)
        return self._hazards.incidence(self._points(X), self._codes[cause], self._times(times))


def _outcome(y: Any) -> Any:
    if getattr(getattr(y, "dtype", None), "names", None) is None:
        raise ValueError(
            "y should be a 1d array with a boolean field for the event and a field for the time; "
            "make one with sksurv.util.Surv.from_arrays(event, time)"
        )
    return y
