"""What the two estimators share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._columns.columns import find_column
from .._columns.values import time_points, weights
from .._episodes.episodes import Episodes
from .._episodes.weights import WeightType
from .._estimands import CUMULATIVE_HAZARD, SURVIVAL, Estimand
from .._input.read import DataArguments, read
from .._native.workers import Workers
from .._numerics.concordance import concordance
from .._options.control import Control
from .._support.checks import choice, finite_numbers, vector
from .._support.floating import default_errstate
from .._support.problems import refuse_oversized
from .._support.progress import Progress
from .._support.types import Floats
from ._outcomes import checked_outcome

_RISK_TIMES = 64
"""The risk score sums 1 - S over so many stretches between quantiles. It need only rank rows."""
_SMALL_COUNT = 20
"""Undeclared whole weights up to this are counts, as scikit-learn takes them. The counts of a
bootstrap or of merged duplicates stay below it, and amounts and survey weights do not."""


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


class SurvivalEstimator(BaseEstimator, ABC):  # type: ignore[misc]
    """The methods that follow from a way to fit, and to evaluate the curves of many rows."""

    reverse: bool
    n_jobs: int | None
    weight_type: WeightType | None

    # Under metadata routing, weights that are meant for `fit` reach `score` only on request.
    # Declining them is not enough: Pipeline.score always routes sample_weight, even as None, and
    # raises if no step takes it. So `score` takes it under another name, which it ignores.
    # Entry times say who was at risk, so any that are passed reach `score` unasked.
    __metadata_request__score: ClassVar[dict[str, bool | str]] = {
        "sample_weight": False,
        "entry": True,
        "_ignored": "sample_weight",
    }

    @abstractmethod
    def _fit(self, data: DataArguments, control: Control) -> None: ...

    @abstractmethod
    def _validated(self, X: Any, reset: bool) -> Any:
        """X after scikit-learn's checks, which with `reset` also record its columns."""

    @abstractmethod
    def _first_times_at_or_below(self, points: Floats, level: float) -> Floats:
        """When each point's S first falls to the level, or infinity if follow-up ends first."""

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
    def _fitted(self, X: Any, y: Any, sample_weight: ArrayLike | None, **columns: Any) -> Self:
        """Fit this estimator. `columns` are further ones of `DataArguments`."""
        trial = copy(self)  # so that a fit that fails changes nothing
        with Progress(None):
            data = trial._data(trial._validated(X, reset=True), y, sample_weight, is_training=True)
            control = Control(
                na_action="fail", n_jobs=self.n_jobs, weight_type=self._type_of(sample_weight)
            )
            trial._fit(replace(data, **columns), control)
        self.__dict__ = trial.__dict__
        return self

    def _type_of(self, sample_weight: ArrayLike | None) -> WeightType | None:
        """The declared type of the weights, or else the only one that they can have."""
        if self.weight_type is not None or sample_weight is None:
            return self.weight_type
        given = weights(find_column("weights", sample_weight, None))
        if np.any(given % 1 > 0):
            return "sampling"
        if np.any(given > _SMALL_COUNT):
            raise ValueError(
                f"sample_weight holds whole numbers as large as {np.nanmax(given):g}. If each "
                "counts the people who share its row, give the estimator weight_type='frequency'; "
                "for amounts, survey weights or any other measure of importance, "
                "weight_type='sampling'"
            )
        return "frequency"

    def _keep(self, sample: Episodes) -> None:
        self._sample, self.unique_times_ = sample, sample.counts.time.copy()
        self._risk_edges = np.append(0, sample.quantiles(np.linspace(0, 0.95, _RISK_TIMES)))

    def _workers(self) -> Workers:
        return Workers(Control(n_jobs=self.n_jobs).n_jobs)

    def _times(self, times: ArrayLike) -> Floats:
        t = time_points("times", times, self._sample.clock.unit)
        return self._sample.aligned(vector("times", t))

    def _data(
        self, X: Any, y: Any, sample_weight: ArrayLike | None, is_training: bool
    ) -> DataArguments:
        return DataArguments(
            checked_outcome(y),
            covariates=X,
            weights=sample_weight,
            reverse=self.reverse,
            missing_remedy="drop such rows, or fill in X first, as sklearn.impute does",
        )

    def _just_before(self, t: Floats) -> Floats:
        return np.nextafter(t, -np.inf)

    def _check_request(self, estimand: Estimand, rows: int, columns: int) -> None:
        """Refuse a table of predictions that has no meaning, or that memory could not hold."""
        estimand.require_single_events(self._sample.has_recurrences)
        refuse_oversized(
            rows * columns,
            f"a prediction for {rows} rows in {columns} columns",
            "predict for fewer rows at a time, or at fewer times, as with "
            "predict_survival(X, times)",
        )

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
        self._check_request(estimand, len(points), 1 if is_paired else len(t))
        with Progress(None):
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
        """H at `unique_times_`, as `presmooth()` defines it in the estimator's mode: an array of
        step functions, or with `return_array` their values."""
        check_is_fitted(self)
        values = self._predict(X, self._sample.counts.time, CUMULATIVE_HAZARD)
        return values if return_array else self._step_functions(values, 0.0)

    def _step_functions(self, values: Floats, start: float) -> NDArray[Any]:
        times = self._sample.counts.time.copy()
        return np.array([_StepFunction(times, row, start) for row in values], object)

    @default_errstate
    def predict_quantile(self, X: Any, q: ArrayLike = 0.5) -> Floats:
        """For each row of X, the time by which the share `q` has had an event.

        It is infinite where follow-up ends first. A sequence of shares gives a column for each.
        With causes, the event is one of any cause. With delayed entry, the share is of those
        without an event before the first entry.
        """
        check_is_fitted(self)
        shares = finite_numbers("q", q)
        if shares.ndim > 1 or shares.size == 0 or not np.all((shares > 0) & (shares < 1)):
            raise ValueError(f"q must be between 0 and 1, such as 0.5 for the median, not {q!r}")
        points = self._points(X)
        self._check_request(SURVIVAL, len(points), shares.size)
        with Progress(None):
            times = [self._first_times_at_or_below(points, 1 - share) for share in shares.flat]
        return np.column_stack(times) if shares.ndim else times[0]

    @default_errstate
    def predict(self, X: Any) -> Floats:
        """A risk score: the expected share of follow-up that is lost to the event."""
        check_is_fitted(self)
        edges = self._risk_edges
        shares = np.diff(edges) / edges[-1] if edges[-1] else np.full(_RISK_TIMES, 1 / _RISK_TIMES)
        points, middles = self._points(X), self._times((edges[1:] + edges[:-1]) / 2)
        # exp(-H) ranks rows also where events recur, so there is no need for S to have a meaning.
        self._check_request(CUMULATIVE_HAZARD, len(points), len(middles))
        with Progress(None):
            return np.asarray((1 - self._evaluate(points, middles, False, SURVIVAL)) @ shares)

    def score(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        _ignored: object = None,
    ) -> float:
        """Harrell's concordance of `predict(X)` with the outcomes `y`. A pair of rows weighs
        the product of their weights. With `entry`, an event is paired only with the rows that
        had entered before it. For events between inspections, a pair counts only if the order of
        its events is certain."""
        risk = self.predict(X)
        if entry is None and self._sample.has_delayed_entry:
            raise ValueError(
                "the fit had delayed entry, but score has no entry; pass entry, as zeros if every "
                "row is at risk from time 0. In cross-validation, first call "
                "sklearn.set_config(enable_metadata_routing=True) and "
                "set_fit_request(entry=True); in a pipeline, that needs scikit-learn 1.8"
            )
        data = replace(self._data(risk, y, sample_weight, is_training=False), entry=entry)
        sample = read(data, "fail", None, "sampling").samples[()]
        return concordance(
            sample.times,
            sample.status,
            sample.covariates[:, 0],
            sample.weights.each,
            sample.left,
            sample.entry,
        )
