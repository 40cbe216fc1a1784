"""Results as text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._support.checks import choice
from .._support.tables import number, text_table
from . import summaries
from .counting import counted_rows
from .record import Record, describe, points_differ_in_names
from .rows import head_counts

_MORE = ("data", "q_weight", "mise", "grid_pil", "pilot_bw", "grid_bw", "p_hat")
_SHORT_TABLE, _HEAD = 100, 6


class Text(str):
    """A string that shows as itself at a prompt and in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def columns(fit: Record) -> dict[str, Any]:
    named = {"x_est": fit.x_est, "estimate": fit.estimate, "lower": fit.lower, "upper": fit.upper}
    return {name: values for name, values in named.items() if values is not None}


def _time(value: float) -> str:
    return "not reached" if np.isnan(value) else f"{value:.4g}"


def _has_bandwidth(fit: Record) -> bool:
    return fit.bandwidth.size > 0 and not (
        fit._workings.fit.is_classical and fit.bw_selec == "fixed"
    )


def _data(fit: Record) -> str:
    text, counted = f"n = {fit.n}, {fit.n_events} events", counted_rows(fit._workings)
    if counted.levels:
        n, events = head_counts(counted.sample)
        return f"{text} in all rows\nn = {n}, {events} events with {describe(counted.levels)}"
    return text + " in all rows" * counted.is_wider


def _counts_remark(fit: Record) -> str:
    """What the counts in a set's table are of, if its curve is that of a point."""
    counted = counted_rows(fit._workings)
    if counted.levels:
        return "of the rows at the curve's levels, though all rows were fitted"
    return "of all rows, and not only those near the point" * counted.is_wider


def _weights(fit: Record) -> str:
    sample = fit._workings.sample
    if sample.weights.is_sampling:
        return f"sampling, effective n = {sample.n:.4g}"
    return sample.weights.kind


def _units(fit: Record) -> str:
    sample = fit._workings.sample
    if sample.weights.ids is None:
        return ""
    text = f"{sample.weights.units} units"
    people = sample.n_rows - (0 if sample.chains is None else sample.chains.follows.sum())
    if people > sample.weights.units:
        text += ", taken as clusters since their rows overlap"
    return text + ", with recurrent events" * sample.has_recurrences


def _condition(fit: Record) -> str:
    sample = fit._workings.sample
    if not sample.origin:
        return ""
    if sample.has_recurrences:
        return f"events are counted from time {sample.origin:g}"
    return f"no event up to time {sample.origin:g}"


def _assumption(fit: Record) -> str:
    names = ", ".join(fit._workings.frozen_covariates)
    return f"nobody's covariates ever change, though in the data these do: {names}" if names else ""


def _grid(fit: Record) -> str:
    fitted = fit._workings.fit
    is_relevant = fitted.request.is_smooth or fitted.sample.resolution is not None
    return fitted.sample.recording.describe() if is_relevant else ""


def bandwidths(fit: Record) -> str:
    pairs = zip(fit._workings.fit.selection.names, fit.bandwidth, strict=True)
    return ", ".join(f"{name} {value:.4g}" for name, value in pairs) or "none"


def _has_median(fit: Record) -> bool:
    return not (fit._workings.sample.has_recurrences or fit._workings.is_cause_specific)


def median(fit: Record) -> str:
    value = summaries.quantile(fit, 0.5)
    text = _time(value) + (f" {fit.time_unit}" if fit.time_unit and not np.isnan(value) else "")
    if not summaries.has_intervals(fit):
        return text
    ((low, high),) = summaries.quantile_intervals(fit, [0.5])
    if np.isnan(low) and np.isnan(value):
        return text
    if np.isnan(low):  # S gets there only as the last rows fail
        return f"{text} (limits unknown)"
    return f"{text} ({_time(low)} to {_time(high)})"


def heading(fits: Sequence[Record]) -> str:
    fit = fits[0]
    name = f"{fit._workings.estimand.name.capitalize()} {fit.estimand}(t)"
    name += " of the censoring times" if fit._workings.sample.is_reversed else ""
    name = (
        f"Cause-specific {name[0].lower()}{name[1:]}" if fit._workings.is_cause_specific else name
    )
    classical = (
        "Aalen-Johansen"
        if fit._workings.fit.is_incidence
        else fit._workings.estimand.classical_name
    )
    unit = f", t in {fit.time_unit}" if fit.time_unit else ""
    if all(each._workings.fit.is_classical for each in fits):
        return f"{name}{unit}: {classical} estimate"
    kernel = "" if fit.kernel == "none" else f", {fit.kernel} kernel"
    return f"{name}{unit}: {fit.mode} estimate{kernel}"


def overview(fit: Record) -> str:
    workings = fit._workings
    selector = ", ".join(filter(None, [fit.bw_selec, workings.fit.selection.remark]))
    facts = {
        "curve": workings.label,
        "data": _data(fit),
        "weights": _weights(fit),
        "id": _units(fit),
        "given": _condition(fit),
        "bandwidth": f"{bandwidths(fit)} ({selector})" if _has_bandwidth(fit) else "",
        "time grid": _grid(fit),
        "assumes": _assumption(fit),
        **workings.fit.facts(),
        "limits": f"{100 * fit.conf_level:g}% {fit.conf_type}" if fit.conf_level else "",
        "radius": "" if fit.radius is None else number(fit.radius),
        "median": median(fit) if _has_median(fit) else "",
    }
    return "\n".join([heading([fit]), *_lines(facts)])


def _lines(facts: dict[str, str]) -> list[str]:
    return [f"  {k + ':':<11}{v}".replace("\n", "\n" + " " * 13) for k, v in facts.items() if v]


def summary(fit: Record, long: bool, more: str | Sequence[str] | None) -> Text:
    names = [] if more is None else [more] if isinstance(more, str) else more
    names = [choice("more", str(name).replace(".", "_"), _MORE) for name in names]
    rows = len(fit.x_est) if long or len(fit.x_est) <= _SHORT_TABLE else _HEAD
    titles = {"x_est": "t", "estimate": f"{fit.estimand}(t)"}
    table = text_table({titles.get(k, k): v[:rows] for k, v in columns(fit).items()})
    if rows < len(fit.x_est):
        table += f"\n... {len(fit.x_est) - rows} more rows; summary(long=True) shows them"
    parts = [overview(fit), table]
    if fit.logistic is not None:
        parts.append(f"Logistic regression of the event indicator:\n{fit.logistic}")
    for name in names:
        value = getattr(fit, name)
        parts.append(f"{name}:\n{text_table(value) if isinstance(value, dict) else value}")
    return Text("\n\n".join(parts))


def set_overview(fits: Sequence[Record]) -> str:
    counts = [head_counts(counted_rows(fit._workings).sample) for fit in fits]
    table = {
        "curve": [fit._workings.label for fit in fits],
        "n": [n for n, _ in counts],
        "events": [events for _, events in counts],
        "bandwidth": [bandwidths(fit) for fit in fits],
    }
    if not any(map(_has_bandwidth, fits)):
        del table["bandwidth"]
    remarks = [
        f"{fit._workings.label}: {fit._workings.fit.selection.remark}"
        for fit in fits
        if fit._workings.fit.selection.remark
    ]
    if all(map(_has_median, fits)):
        table["median"] = [median(fit) for fit in fits]
    facts = {
        "counts": _counts_remark,
        "given": _condition,
        "id": _units,
        "time grid": _grid,
        "assumes": _assumption,
    }
    for name, fact in facts.items():
        texts = list(map(fact, fits))
        if len(set(texts)) == 1:
            remarks += [f"{name}: {texts[0]}"] * bool(texts[0])
        else:
            pairs = zip(fits, texts, strict=True)
            remarks += [f"{fit._workings.label}: {name}: {text}" for fit, text in pairs if text]
    for group, fit in {fit._workings.group: fit for fit in fits}.items():
        of_mode = fit._workings.fit.facts()
        if "averaged" in of_mode and points_differ_in_names(fits):
            of_mode["averaged"] = "over the covariates that each curve's label leaves out"
        if lines := _lines(of_mode):
            remarks += [f"{describe(group)}:"] * bool(group) + lines
    if kind := fits[0]._workings.sample.weights.kind:
        remarks.append(f"weights: {kind}")
    return "\n".join([heading(fits), text_table(table), *remarks])
