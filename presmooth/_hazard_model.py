"""HazardModel: the fit behind the "spline" mode, which answers further questions."""

from __future__ import annotations

from typing import Any

from ._answers import Group, answer
from ._input.causes import Asked
from ._options.arguments import Options
from ._options.names import ConfType, EstimandName
from ._options.question import read_question
from ._results.rows import head_counts
from ._spline.model import SplineModel
from ._spline.summary import effects_in_words
from ._support.floating import default_errstate
from ._support.progress import Progress
from ._support.tables import label_text


class HazardModel:
    """The fitted model of the hazard behind a "spline" curve.

    Get one from `Curve.model`, `CurveSet.model` or `SplineEstimator.model_`. It keeps the rows and
    their fit, so it answers at other points, times and levels of confidence at little cost. It
    prints what it made of each covariate, and it pickles.

    Examples
    --------
    >>> from presmooth import datasets, presmooth
    >>> data = datasets.load_kidtran()
    >>> model = presmooth("time", "delta", data, mode="spline", covariates="age").model
    >>> [round(curve(1826), 1) for curve in model.curves([30, 60]).values()]
    [0.9, 0.7]
    """

    __module__ = "presmooth"

    def __init__(
        self, model: SplineModel, covariate_labels: tuple[str | None, ...], causes: Asked | None
    ) -> None:
        self._model = model
        self._covariate_labels = covariate_labels
        self._causes = causes

    def _asked(self, cause: Any) -> Asked | None:
        """The causes of a question, which by default are those of the fit."""
        if cause is None:
            return self._causes
        if self._causes is None:
            raise ValueError(
                f"cause={cause!r} cannot be used, as this model was fitted without causes; fit it "
                "with cause set to any one of them"
            )
        return self._causes.status.asked(cause)

    @default_errstate
    def curves(
        self,
        at: Any = None,
        *,
        estimand: EstimandName | None = None,
        x_est: Any = None,
        conf_level: float | None = None,
        conf_type: ConfType | None = None,
        cause: Any = None,
        rng: Any = None,
    ) -> Any:
        """What `presmooth()` would return with these arguments, without reading the data again.

        Parameters
        ----------
        at : float, array_like or mapping, optional
            One point, a sequence of points, or a table of them. A curve is averaged over the rows'
            values of any covariate that is not named.
        estimand : {"S", "H", "f", "h", "F"}, optional
            The default is S, or F if the model has causes.
        x_est : array_like, optional
            The times at which to estimate.
        conf_level : float, optional
            The level of confidence limits, such as 0.95. Without it there are none.
        conf_type : str, optional
            As in `presmooth()`.
        cause : label or list of labels, optional
            Any of the data's causes, and by default those of the fit.
        rng : int or numpy.random.Generator, optional
            The seed for bands.

        Returns
        -------
        Curve or CurveSet
            A `CurveSet` for a sequence of points, or a list of causes.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_kidtran()
        >>> model = presmooth("time", "delta", data, mode="spline", covariates="age").model
        >>> model.curves(60, estimand="H", x_est=[365, 1826], conf_level=0.95).upper.round(1)
        array([0.2, 0.5])
        """
        model = self._model
        if at is not None and not model.sample.covariate_names:
            raise ValueError("at needs covariates, and this model has none; leave out at")
        asked = self._asked(cause)
        options = Options(
            estimand=("S" if asked is None else "F") if estimand is None else estimand,
            x_est=x_est,
            rng=rng,
            at=at,
            conf_level=conf_level,
            conf_type=conf_type,
        )
        with Progress(False if model.control.progress is False else None):
            question = read_question(
                model.can, options, model.control, model.sample, self._covariate_labels, asked
            )
            return answer(question, [Group((), model, self)])

    @default_errstate
    def __repr__(self) -> str:
        model = self._model
        n, n_events = head_counts(model.sample)
        lines = [f"Hazard model: n = {n}, {n_events} events"]
        fitted = {0: ""}
        if self._causes is not None:
            fitted = {x.code: f"cause = {label_text(x.label)}:" for x in self._causes.causes}
        for code, title in fitted.items():
            fit = model.fit_of(code)
            names = model.sample.covariate_names
            effects = "no spline could be fitted" if fit is None else effects_in_words(fit, names)
            lines += [title] * bool(title) + ["  " + line for line in effects.splitlines()]
        return "\n".join(lines)
