"""The spline's curves for many rows at once."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, validate_data

from .._estimands import HAZARD, SURVIVAL, Estimand
from .._flow import prepare
from .._hazard.checks import warn_if_outside
from .._hazard.incidence import CauseHazards
from .._input.columns import find_columns
from .._input.levels import as_fitted
from .._input.read import DataArguments
from .._native.workers import split
from .._options.control import Control
from .._options.request import Options
from .._spline import CompetingSplines, SharedSpline, Spline
from .._support.checks import listing, unwrapped
from .._support.floating import default_errstate
from .._support.progress import Progress
from .._support.types import Floats
from ._base import SurvivalEstimator
from ._outcomes import warn_if_none_censored, with_causes

_ROWS_PER_JOB = 4096


class SplineEstimator(SurvivalEstimator):
    """Survival curves and hazards given numeric and categorical covariates, with nothing to tune.

    The curves are those of `presmooth()` in mode "spline": the data decide which effects bend,
    change over time or interact. `X` may be a table with text and categorical columns.

    A level that the training rows lack is an error, unless its column is categorical. It then draws
    a warning and counts as a typical level, so that a rare level does not stop cross-validation.
    On rounded times, `side="left"` gives S one step earlier.

    Where the first field of `y` holds whole-number causes, each cause gets its own hazard.
    S, H and h are then those of any event.

    Parameters
    ----------
    reverse : bool
        Estimate the distribution of the censoring times instead.
    n_jobs : int, optional
        Threads for prediction, as in `control_presmooth()`.
    censored : int or "", optional
        The value that marks a censoring in a whole-number first field of `y`: 1 for R's 1/2
        coding, or "" if no row is censored. By default it is 0, and several values without a 0
        among them draw a warning. A boolean field does not need it, and ignores it.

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

    def __init__(
        self, reverse: bool = False, n_jobs: int | None = None, *, censored: int | str | None = None
    ) -> None:
        self.reverse = reverse
        self.n_jobs = n_jobs
        self.censored = censored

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
        return with_causes(super()._data(X, y, weights), self.censored)

    def _fit(self, X: Any, y: Any, sample_weight: ArrayLike | None) -> None:
        data = self._data(self._validated(X, reset=True), y, sample_weight)
        warn_if_none_censored(y, self.censored)
        control = Control(na_action="fail", n_jobs=self.n_jobs)
        options = Options(estimand="S" if data.cause is None else "F", rng=0)
        groups, request = prepare(Spline, data, options, control)
        sample = groups.samples[()]
        self._codes = {1: 1} if groups.causes is None else groups.causes.codes
        self._fallback, rows = None, {}
        if len(self._codes) > 1:
            if (hazards := CompetingSplines(sample, request).hazards) is None:
                raise ValueError("a cause has too few events for a spline; merge it with another")
            models, rows = hazards.models, hazards.rows
        elif (shared := SharedSpline(sample, request)).model is not None:
            models = {1: shared.model}
        else:
            models, self._fallback = {}, shared.fit_at(sample.covariates[0])
        self._hazards = CauseHazards({k: replace(x, rows=None) for k, x in models.items()}, rows)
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
        self._workers().collect([partial(fill, rows) for rows in runs], label="rows")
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
        cause = unwrapped(cause)
        if not isinstance(cause, Hashable) or cause not in self._codes:
            raise ValueError(
                f"cause={cause!r} is not among the causes of the fit, which are "
                f"{listing(list(self._codes))}; give one of those, or fit with the causes as whole "
                "numbers in the first field of y"
            )
        if len(self._codes) == 1:
            return 1 - self.predict_survival(X, times)
        with Progress(None):
            return self._hazards.incidence(self._points(X), self._codes[cause], self._times(times))
