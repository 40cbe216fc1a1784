"""The hazard ratios of the groups of `by`, where events lie between inspections.

Cox's partial likelihood needs the order of the events. So the groups are pooled, and one spline is
fitted with the group and any strata as its covariates.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._episodes.derived import joined
from .._episodes.episodes import Episodes
from .._episodes.intervals import lack_of_shape
from .._inference.ratios import RatioTable
from .._input.contrasted import Contrasted
from .._input.sorting import in_order
from .._model import Selection
from .._schema.schema import Schema
from .._spline.mode import SplineMode
from .._spline.model import SplineModel
from .._support.problems import held_warnings
from .._support.tables import label_text
from .design import is_between_inspections, unadjusted_notes
from .model_ratios import covariate_ratios
from .workings import Workings


def interval_ratios(
    labels: tuple[Any, ...], curves: Sequence[Workings], level: float
) -> RatioTable:
    """The spline's ratio of each curve against the first."""
    base = curves[0]
    sample = _pooled([curve.sample for curve in curves], labels)
    if any(curve.sample.from_outset is not None for curve in curves):
        whole = [curve.sample.from_outset or curve.sample for curve in curves]
        sample = replace(sample, from_outset=_pooled(whole, labels))
    if reason := lack_of_shape(sample.from_outset or sample):
        raise ValueError(
            f"there are no hazard ratios, as {reason}; read the score test of compare() instead"
        )
    model = SplineModel(SplineMode.can, base.model.control, Selection(np.empty(0)), sample)
    asked = Contrasted(0, np.arange(1.0, len(curves)), 0.0)
    ratios = covariate_ratios(model, base.event, level, [asked])
    covariates = "as a covariate" if base.sample.strata is None else "and the strata as covariates"
    note = f"Events lie between inspections, so one spline was fitted with the group {covariates}"
    return replace(
        ratios,
        names={"group": list(labels[1:])},
        title=f"Hazard ratios against group {label_text(labels[0])}, from the spline",
        axis_label=f"Hazard ratio against {base.name}",
        notes=[note, *ratios.notes, *unadjusted_notes(curves)],
    )


def needs_spline_test(curves: Sequence[Workings]) -> bool:
    """Whether events lie between inspections in several strata.

    Turnbull's estimate follows each stratum's noise, which biases the score where the groups are
    inspected at other times. That is slight in one stratum, but adds up over many. Rows that show
    no shape have no such times.
    """
    if curves[0].point or curves[0].sample.strata is None or not is_between_inspections(curves):
        return False
    rows = _pooled([curve.sample for curve in curves], tuple(range(len(curves))))
    return len(rows.schema.names) > 1 and rows.n_events > 0 and not lack_of_shape(rows)


def spline_test(curves: Sequence[Workings]) -> tuple[float, float]:
    """The chi-squared statistic that all the ratios are 1, and its p-value."""
    from scipy.special import chdtri

    with held_warnings():  # they are about single ratios
        p_value = interval_ratios(tuple(range(len(curves))), curves, 0.95).p_overall[0]
    return float(chdtri(len(curves) - 1, max(p_value, 1e-300))), p_value


def _pooled(samples: Sequence[Episodes], labels: tuple[Any, ...]) -> Episodes:
    """All the rows, with their group and any stratum as categorical covariates."""
    rows = joined(samples)
    columns = {"group": np.repeat(np.arange(len(samples)), [x.n_rows for x in samples])}
    levels = [labels]
    if rows.strata is not None and np.ptp(rows.strata.codes):
        columns["stratum"] = rows.strata.codes
        levels.append(rows.strata.labels)
    covariates = np.column_stack(list(columns.values())).astype(np.float64)
    schema = Schema(tuple(columns), tuple(levels))
    return in_order(replace(rows, covariates=covariates, schema=schema, strata=None))
