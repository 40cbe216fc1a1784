"""HazardModel: the fit behind the "spline" mode, which answers further questions."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._analysis.model_ratios import covariate_ratios, subgroup_ratios
from ._analysis.rows import head_counts
from ._answers import Group, answer
from ._episodes.follow_up import warn_of_few_units
from ._input.among import read_among
from ._input.causes import ANY_EVENT, Asked, Cause
from ._input.contrasted import Table, contrasted, varying_covariate
from ._options.arguments import Options
from ._options.names import ConfType, EstimandName
from ._options.question import confidence_level, read_question
from ._results.hazard_ratios import HazardRatios, shown_ratios
from ._spline.model import SplineModel
from ._spline.summary import effects_in_words
from ._support.checks import listing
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

    def __init__(self, model: SplineModel, causes: Asked | None) -> None:
        self._model = model
        self._causes = causes

    def _asked(self, cause: Any) -> Asked | None:
        """The causes of a question, which by default are those of the fit."""
        if cause is None:
            return self._causes
        if self._causes is None:
            raise ValueError(
                f"cause={cause!r} cannot be used, as this model was fitted without causes; leave "
                "out cause, or if the status holds several, fit it with cause set to one of them"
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
        among: Any = None,
    ) -> Any:
        """What `presmooth()` would return with these arguments, without reading the data again.

        Parameters
        ----------
        at : float, array_like or mapping, optional
            One point, a sequence of points, or a table of them. A curve is averaged over the rows'
            values of any covariate that is not named.
        estimand : {"S", "H", "f", "h", "F"}, optional
            The default is S; or F if the model has causes, or H if events recur.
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
        among : mapping or array_like of bool, optional
            The rows over which to average: covariates with a level or a list of levels each, or
            a mask over the rows that were given, in their order. The effects that `at` names may
            differ in that subgroup, and are not shrunk.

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
        if at is not None and not model.sample.schema.names:
            raise ValueError("at needs covariates, and this model has none; leave out at")
        asked = self._asked(cause)
        if asked is not None and estimand == "S" and asked.causes[0].has_rivals:
            raise ValueError(
                "where causes compete, one cause has no S; ask for 'F', or for survival free of "
                "every cause fit a model whose status marks any event"
            )
        options = Options(
            estimand=estimand,
            x_est=x_est,
            rng=rng,
            at=at,
            conf_level=conf_level,
            conf_type=conf_type,
        )
        with self._progress():
            question = read_question(
                model.can,
                options,
                model.control,
                model.sample,
                asked,
                model.sample.has_recurrences,
            )
            asked_model = model
            if among is not None:
                asked_model = model.among(read_among(among, model.sample), question.points)
            # The result's own model has the result's causes, as that of a fresh call would.
            published = self if cause is None else HazardModel(model, asked)
            return answer(question, [Group((), asked_model, published)])

    @default_errstate
    def hazard_ratios(
        self,
        covariate: Any = None,
        *,
        values: Any = None,
        reference: Any = None,
        within: Any = None,
        cause: Any = None,
        conf_level: float = 0.95,
    ) -> HazardRatios:
        """Hazard ratios with the other covariates held fixed, with limits and tests.

        A ratio is averaged on the log scale over the times and rows of the events; for two levels,
        over the times at which both are at risk. Where Cox's model is true, it estimates Cox's
        ratio about as precisely. Neither the effect that is asked about nor what confounds it is
        shrunk, so the tests keep their level.

        Parameters
        ----------
        covariate : str, optional
            The covariate whose effect is wanted. By default there is a row for each level of every
            covariate against its first, and for each number's 5th and 95th percentiles against its
            median. A number with up to six values has a row for each.
        values : array_like, optional
            Its values or levels. By default a number runs over its range.
        reference : float or label, optional
            What they are set against: by default the first level, or a number's median.
        within : str or list of str, optional
            Other covariates, in each of whose levels the ratio is wanted, with the test that it is
            the same in all. A number is cut at its median.
        cause : label, optional
            Any one of the data's causes, and by default that of the fit.
        conf_level : float
            The level of the limits.

        Returns
        -------
        HazardRatios

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data, names = datasets.load_kidtran(), ["age", "gender"]
        >>> model = presmooth("time", "delta", data, mode="spline", covariates=names).model
        >>> model.hazard_ratios().names["covariate"]
        ('age', 'age', 'gender')
        >>> model.hazard_ratios("age", values=60, reference=40).estimate.round().tolist()
        [3.0]
        """
        model, sample = self._model, self._model.sample
        level, event = confidence_level(conf_level), self._one_cause(cause)
        varying = np.flatnonzero(np.ptp(sample.covariates, axis=0)).tolist()
        if not varying:
            raise ValueError(
                "hazard_ratios needs a model with covariates that vary; for the groups of by, use "
                "compare().hazard_ratios()"
            )
        if covariate is None and not (values is None and reference is None and within is None):
            raise ValueError("values, reference and within need a covariate; name it first")
        warn_of_few_units(sample)
        with self._progress():
            if covariate is None:
                every = [contrasted(sample, k, table="all") for k in varying]
                return shown_ratios(covariate_ratios(model, event, level, every))
            place = varying_covariate("covariate", covariate, sample)
            table: Table = "alone" if within is None else "subgroups"
            asked = contrasted(sample, place, values, reference, table=table)
            model.check_values(event, place, np.append(asked.values, asked.reference))
            if within is None:
                return shown_ratios(covariate_ratios(model, event, level, [asked]))
            others = self._others(within, place)
            return shown_ratios(subgroup_ratios(model, event, level, asked, others))

    def _progress(self) -> Progress:
        return Progress(False if self._model.control.progress is False else None)

    def _one_cause(self, cause: Any) -> Cause:
        asked = self._asked(cause)
        if asked is None:
            return ANY_EVENT
        if len(asked.causes) > 1:
            labels = listing([x.label for x in asked.causes])
            raise ValueError(
                f"hazard ratios are of one cause at a time; set cause to one of {labels}"
            )
        return asked.causes[0]

    def _others(self, within: Any, asked: int) -> list[int]:
        """The places of the covariates that `within` names."""
        sample = self._model.sample
        names = [within] if np.ndim(within) == 0 else list(within)
        places = [varying_covariate("within", name, sample) for name in names]
        if not places or asked in places:
            name = sample.schema.names[asked]
            raise ValueError(f"within must name one or more covariates other than {name}")
        return list(dict.fromkeys(places))

    @default_errstate
    def __repr__(self) -> str:
        model = self._model
        n, n_events = head_counts(model.sample)
        what = "censorings" if model.sample.is_reversed else "events"
        if self._causes is not None:
            what += " of any cause"
        lines = [f"Hazard model: n = {n}, {n_events} {what}"]
        fitted = {0: ""}
        if self._causes is not None:
            fitted = {x.code: f"cause = {label_text(x.label)}:" for x in self._causes.causes}
        for code, title in fitted.items():
            fit = model.fit_of(code)
            effects = (
                "no spline could be fitted" if fit is None else effects_in_words(fit, model.sample)
            )
            if title:
                lines.append(title)
            lines += ["  " + line for line in effects.splitlines()]
        return "\n".join(lines)
