"""The spline's curves for many rows at once."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, validate_data

from .._episodes.follow_up import warn_of_empty_risk_sets
from .._episodes.weights import WeightType
from .._estimands import HAZARD, INCIDENCE, SURVIVAL, Estimand
from .._flow import read_call
from .._hazard.curves.causes import CompetingHazards
from .._hazard.curves.population import runs_of
from .._hazard.curves.prediction import PointCurves
from .._hazard_model import HazardModel
from .._input.causes import ANY_EVENT
from .._input.read import DataArguments
from .._model import Fit
from .._native.workers import split
from .._numerics.curves import first_crossings
from .._options.arguments import Options
from .._options.control import Control
from .._spline.checks import warn_if_outside
from .._spline.mode import SplineMode
from .._support.checks import listing, unwrapped
from .._support.floating import default_errstate
from .._support.progress import Progress
from .._support.types import Floats
from ._base import SurvivalEstimator
from ._outcomes import with_causes

_FAR = 0.5
"""A row to be predicted may lie this share of a covariate's range beyond it without a warning."""
_ROWS_PER_JOB = 4096
"""Enough rows to outweigh a job's start, yet few enough for Ctrl-C to await."""


class SplineEstimator(SurvivalEstimator):
    """Survival curves and hazards given numeric and categorical covariates, with nothing to tune.

    The curves are those of `presmooth()` in mode "spline": the data decide which effects bend,
    change over time or interact. `X` may be a table with text and categorical columns.

    A level that the training rows lack is an error, unless its column is categorical. It then draws
    a warning and counts as a typical level, so that a rare level does not stop cross-validation.
    On rounded times, `side="left"` gives S one step earlier.

    Where the status in `y` holds whole-number causes, each cause gets its own hazard.
    S, H and h are then those of any event.

    Parameters
    ----------
    reverse : bool
        Estimate the distribution of the censoring times instead.
    n_jobs : int, optional
        Threads for the fit and for prediction, as in `control_presmooth()`.
    censored : int or "", optional
        The value that marks a censoring in a whole-number status: 1 for R's 1/2 coding, or "" if no
        row is censored. By default it is 0, and several values without a 0 among them are refused.
        A boolean status does not need it, and ignores it.
    weight_type : {"frequency", "sampling"}, optional
        What `sample_weight` means in `fit`, as in `control_presmooth()`. Without it, fractions are
        sampling weights, whole numbers up to 20 are frequencies, and larger ones are refused.

    Attributes
    ----------
    model_ : HazardModel
        The fitted model, which also gives limits, adjusted curves and a summary.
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
        self,
        reverse: bool = False,
        n_jobs: int | None = None,
        *,
        censored: int | str | None = None,
        weight_type: WeightType | None = None,
    ) -> None:
        self.reverse = reverse
        self.n_jobs = n_jobs
        self.censored = censored
        self.weight_type = weight_type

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

    def _data(
        self, X: Any, y: Any, sample_weight: ArrayLike | None, is_training: bool
    ) -> DataArguments:
        data = super()._data(X, y, sample_weight, is_training)
        return with_causes(data, self.censored, known=() if is_training else self._labels)

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        id: ArrayLike | None = None,
    ) -> Self:
        """Fit the model, and return the estimator.

        `y` is scikit-survival's structured array: an event indicator, or a cause, and a time. For
        events between inspections, it has the fields `left` and `right` instead.
        `sample_weight`, `entry` and `id` are as `weights`, `entry` and `id` in `presmooth()`.
        """
        return self._fitted(X, y, sample_weight, entry=entry, id=id)

    def _fit(self, data: DataArguments, control: Control) -> None:
        options = Options(estimand="S" if data.cause is None else "F", rng=0)
        groups, question = read_call(SplineMode.can, data, options, control)
        sample = groups.samples[()]
        warn_of_empty_risk_sets(sample)
        model = SplineMode().fitter(options, control, question)(sample)
        # One cause is fitted as any event, so that the model answers as it does without causes.
        has_causes = len(question.causes) > 1
        causes = question.causes if has_causes else (ANY_EVENT,)
        model.prepare(question.estimand, question.points, causes)
        self._codes = model.codes_for(question.estimand, causes[0])
        if has_causes and model.trained(self._codes) is None:
            raise ValueError("a cause has too few events for a spline; merge it with another")
        self._model = model
        self._labels = {x.label: x.code for x in question.causes} if data.cause else {1: 0}
        self.model_ = HazardModel(model, groups.causes if has_causes else None)
        self._keep(sample)

    @property
    def _hazards(self) -> CompetingHazards | None:
        """The fit of each cause. None if the classical curve stands in for the spline."""
        trained = self._model.trained(self._codes)
        return None if trained is None else trained.hazards

    def _stand_in(self) -> Fit:
        return self._model.curve(SURVIVAL, self._sample.covariates[0], ANY_EVENT)

    def _points(self, X: Any) -> Floats:
        X, sample = self._validated(X, reset=False), self._sample
        if len(X) == 0:
            raise ValueError("X has no rows; at least one is needed")
        points = sample.schema.coded("X", X)
        if (hazards := self._hazards) is not None:
            warn_if_outside(
                next(iter(hazards.fits.values())), sample.schema, points, "a row of X", _FAR
            )
        return points

    def _by_run(self, result: Floats, values: Callable[[slice], Floats]) -> Floats:
        """Fill the result with the values of each run of its rows, on the estimator's threads."""

        def fill(first: int, count: int, _: object) -> None:
            for run in runs_of(count):
                rows = slice(first + run.start, first + min(run.stop, count))
                result[rows] = values(rows)

        jobs = [partial(fill, *job) for job in split(len(result), _ROWS_PER_JOB)]
        self._workers().collect(list(jobs), label="rows")
        return result

    def _evaluate(self, points: Floats, t: Floats, is_paired: bool, estimand: Estimand) -> Floats:
        result = np.zeros(len(t) if is_paired else (len(points), len(t)))
        if (hazards := self._hazards) is None:
            if not estimand.is_rate:
                result[:] = estimand.of(self._stand_in())(t)
            elif self._sample.n_events:
                raise ValueError("there is no hazard, as the spline could not be fitted")
            return result

        def values(rows: slice) -> Floats:
            curves = PointCurves(hazards, points[rows], is_paired)
            return np.asarray(estimand.of(curves)(t[rows] if is_paired else t))

        return self._by_run(result, values)

    def _first_times_at_or_below(self, points: Floats, level: float) -> Floats:
        last = self._sample.last
        if (hazards := self._hazards) is None:
            time = self._stand_in().event_free.first_time_at_or_below(level, last)
            return np.full(len(points), np.inf if np.isnan(time) else time)

        def values(rows: slice) -> Floats:
            curves = PointCurves(hazards, points[rows], is_paired=True)
            return first_crossings(curves.survival, len(points[rows]), level, last)

        times = self._by_run(np.empty(len(points)), values)
        finest = min(hazards.fits.values(), key=lambda fit: fit.bins.step)
        if (grid := finest.bins.grid) is None:
            return times
        return np.append(grid.times, np.inf)[np.searchsorted(grid.times, times)]

    def _just_before(self, t: Floats) -> Floats:
        """A rounded time stands for the whole step that ends then."""
        fits = () if (hazards := self._hazards) is None else hazards.fits.values()
        windows = [fit.bins.window_at(t) for fit in fits]
        return super()._just_before(t) - (np.max(windows, axis=0) if windows else 0)

    def predict_hazard(self, X: Any, times: ArrayLike) -> Floats:
        """h, with one row for each row of X and one column for each time."""
        return self._predict(X, times, HAZARD)

    @default_errstate
    def predict_incidence(self, X: Any, times: ArrayLike, cause: int) -> Floats:
        """F of one cause, with one row for each row of X and one column for each time."""
        check_is_fitted(self)
        cause = unwrapped(cause)
        if not isinstance(cause, Hashable) or cause not in self._labels:
            raise ValueError(
                f"cause={cause!r} is not among the causes of the fit, which are "
                f"{listing(list(self._labels))}; give one of those, or fit with the causes as "
                "whole numbers in the status of y"
            )
        if len(self._labels) == 1 or (hazards := self._hazards) is None:
            return 1 - self.predict_survival(X, times)
        points, t = self._points(X), self._times(times)
        self._check_request(INCIDENCE, len(points), len(t))
        own = hazards.fits.get(self._labels[cause])
        passed = hazards.passed(t if own is None else own.bins.last_move_by(t))
        with Progress(None):
            return self._by_run(
                np.empty((len(points), len(t))),
                lambda rows: hazards.masses(points[rows], self._labels[cause]) @ passed,
            )
