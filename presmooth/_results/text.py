"""Results as text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._analysis import summaries
from .._analysis.counting import averaged_rows, counted_rows
from .._analysis.rows import head_counts, kinds_of_counted_rows, recording_of
from .._analysis.workings import Workings, describe, points_differ_in_names
from .._support.checks import choice, listing
from .._support.tables import number, text_table
from .record import Record

_MORE = ("data", "q_weight", "mise", "grid_pil", "pilot_bw", "grid_bw", "p_hat")
_SHORT_TABLE, _HEAD = 100, 6
"""A summary cuts a table longer than the first to the second, so that it fits a screen."""


class Text(str):
    """A string that shows as itself at a prompt and in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def columns(record: Record) -> dict[str, Any]:
    named = {
        "x_est": record.x_est,
        "estimate": record.estimate,
        "lower": record.lower,
        "upper": record.upper,
    }
    return {name: values for name, values in named.items() if values is not None}


def _time(value: float) -> str:
    return "not reached" if np.isnan(value) else f"{value:.4g}"


def _has_bandwidth(curve: Workings) -> bool:
    """Whether there is a bandwidth worth showing. A fixed bandwidth of 0 is not."""
    selection = curve.fit.selection
    is_plain = curve.fit.is_classical and selection.selector == "fixed"
    return selection.bandwidth.size > 0 and not is_plain


def _data(curve: Workings) -> str:
    """The numbers of people and events: in the group, and in the rows that the curve is of."""
    n, events = head_counts(curve.sample)
    text = f"n = {n}, {events} events"
    if (averaged := averaged_rows(curve)) is not None:
        if (subgroup := curve.model.subgroup) is None:
            return f"{text}, all averaged over" if curve.point else text
        n, events = head_counts(averaged)
        return f"n = {n}, {events} events in the rows {subgroup.text}\n{text} in all rows"
    counted = counted_rows(curve)
    if counted.levels:
        n, events = head_counts(counted.sample)
        return f"{text} in all rows\nn = {n}, {events} events with {describe(counted.levels)}"
    return f"{text} in all rows" if counted.is_wider else text


def _kinds(curve: Workings) -> str:
    """How many of the counted rows are of each kind, if some events lie between inspections."""
    kinds = kinds_of_counted_rows([curve])
    return ", ".join(f"{count} {kind}" for kind, count in kinds[0].items()) if kinds else ""


def _event_labels(curve: Workings) -> str:
    """The labels that count as events because `censored` does not list them."""
    return listing(curve.sample.source.event_labels)


def _dropped(curve: Workings) -> str:
    count = curve.sample.source.dropped
    return f"{count} of the table's rows, for missing values" if count else ""


def _reading(curve: Workings) -> str:
    """How a curve is read where it is not unique."""
    if len(curve.fit.unsure_stretches) == 0:
        return ""
    return "at the right end of each stretch in which the data cannot place them"


def _counts_remark(curve: Workings) -> str:
    """What the counts in a set's table are of, if its curve is that of a point."""
    if (subgroup := curve.model.subgroup) is not None:
        return f"of the rows {subgroup.text}, over which the curves are averaged"
    if curve.point and averaged_rows(curve) is not None:
        return "of all rows, over which the curves are averaged"
    counted = counted_rows(curve)
    if counted.levels:
        return "of the rows at the curve's levels, though all rows were fitted"
    return "of all rows, and not only those near the point" if counted.is_wider else ""


def _weights(curve: Workings) -> str:
    sample = curve.sample
    if sample.weights.is_sampling:
        return f"sampling, effective n = {sample.n:.4g}"
    return sample.weights.kind


def _units(curve: Workings) -> str:
    sample = curve.sample
    if sample.weights.ids is None:
        return ""
    text = f"{sample.weights.units} units"
    people = sample.n_rows - (0 if sample.chains is None else sample.chains.follows.sum())
    if people > sample.weights.units:
        text += ", taken as clusters since their rows overlap"
    return f"{text}, with recurrent events" if sample.has_recurrences else text


def _condition(curve: Workings) -> str:
    sample = curve.sample
    if not sample.origin:
        return ""
    if sample.has_recurrences:
        return f"events are counted from time {sample.origin:g}"
    text = f"no event up to time {sample.origin:g}"
    if sample.chances is not None:
        text += "; the curve allows for rows whose intervals hold that time"
    return text


def _assumption(curve: Workings) -> str:
    assumptions = []
    if names := ", ".join(curve.held_covariates):
        assumptions.append(
            f"{names} held still from the start, though in the data they change; so this is no "
            "prognosis for people who start at this point"
        )
    if curve.sample.has_movers:
        assumptions.append("nobody leaves this group for another, though in the data some do")
    return "; ".join(assumptions)


def _grid(curve: Workings) -> str:
    """How times were recorded, if the caller said so or the curve depends on it."""
    is_relevant = curve.is_smooth or curve.sample.clock.resolution is not None
    return recording_of(curve).describe() if is_relevant else ""


def bandwidths(curve: Workings) -> str:
    pairs = zip(curve.fit.selection.names, curve.fit.selection.bandwidth, strict=True)
    return ", ".join(f"{name} {value:.4g}" for name, value in pairs) or "none"


def _has_median(curve: Workings) -> bool:
    return not (curve.sample.has_recurrences or curve.is_cause_specific)


def median(curve: Workings) -> str:
    start, value = summaries.quantile_range(curve, 0.5)
    text = _time(value)
    if start < value:
        is_first = start == curve.sample.origin
        text = f"below {text}" if is_first else f"between {_time(start)} and {text}"
    if curve.sample.clock.unit and not np.isnan(value):
        text += f" {curve.sample.clock.unit}"
    if not summaries.has_survival_limits(curve):
        return text
    ((low, high),) = summaries.quantile_intervals(curve, [0.5])
    if np.isnan(low) and np.isnan(value):
        return text
    if np.isnan(low):  # S gets there only as the last rows fail
        return f"{text} (limits unknown)"
    return f"{text} ({_time(low)} to {_time(high)})"


def heading(curves: Sequence[Workings]) -> str:
    """The first line of an overview, which names the estimand and the estimator."""
    first = curves[0]
    name = f"{first.estimand.name.capitalize()} {first.estimand.symbol}(t)"
    if first.sample.is_reversed:
        name += " of the censoring times"
    if first.is_cause_specific:
        name = f"Cause-specific {name[0].lower()}{name[1:]}"
    if first.sample.clock.unit:
        name += f", t in {first.sample.clock.unit}"
    if all(curve.fit.is_classical for curve in curves):
        return f"{name}: {first.fit.classical_name(first.estimand)} estimate"
    kernel = first.fit.selection.kernel
    return f"{name}: {first.mode} estimate" + ("" if kernel == "none" else f", {kernel} kernel")


def overview(curve: Workings, radius: float | None) -> str:
    """The text of one curve. `radius` is that of its confidence ball, if it has one."""
    selection = curve.fit.selection
    selector = ", ".join(filter(None, [selection.selector, selection.remark]))
    facts = {
        "curve": curve.label,
        "data": _data(curve),
        "events": _event_labels(curve),
        "dropped": _dropped(curve),
        "rows": _kinds(curve),
        "steps": _reading(curve),
        "weights": _weights(curve),
        "id": _units(curve),
        "given": _condition(curve),
        "bandwidth": f"{bandwidths(curve)} ({selector})" if _has_bandwidth(curve) else "",
        "time grid": _grid(curve),
        "assumes": _assumption(curve),
        "unseen": curve.fit.unseen(),
        **curve.fit.facts(),
        "limits": f"{100 * curve.conf_level:g}% {curve.conf_type}" if curve.conf_level else "",
        "radius": "" if radius is None else number(radius),
        "median": median(curve) if _has_median(curve) else "",
    }
    return "\n".join([heading([curve]), *_lines(facts)])


def _lines(facts: dict[str, str]) -> list[str]:
    return [f"  {k + ':':<11}{v}".replace("\n", "\n" + " " * 13) for k, v in facts.items() if v]


def summary(record: Record, long: bool, more: str | Sequence[str] | None) -> Text:
    names = [] if more is None else [more] if isinstance(more, str) else more
    names = [choice("more", str(name).replace(".", "_"), _MORE) for name in names]
    rows = len(record.x_est) if long or len(record.x_est) <= _SHORT_TABLE else _HEAD
    titles = {"x_est": "t", "estimate": f"{record.estimand}(t)"}
    table = text_table({titles.get(k, k): v[:rows] for k, v in columns(record).items()})
    if rows < len(record.x_est):
        table += f"\n... {len(record.x_est) - rows} more rows; summary(long=True) shows them"
    parts = [overview(record._workings, record.radius), table]
    if record.logistic is not None:
        parts.append(f"Logistic regression of the event indicator:\n{record.logistic}")
    for name in names:
        value = getattr(record, name)
        parts.append(f"{name}:\n{text_table(value) if isinstance(value, dict) else value}")
    return Text("\n\n".join(parts))


def _bandwidth_remarks(curves: Sequence[Workings]) -> list[str]:
    """What the selectors said. A remark that the causes of a group share is given once."""
    said: dict[str, set[str]] = {}
    for curve in curves:
        said.setdefault(curve.name, set()).add(curve.fit.selection.remark)
    lines = []
    for curve in curves:
        if remark := curve.fit.selection.remark:
            label = curve.label if len(said[curve.name]) > 1 else curve.name
            lines.append(f"{label}: bandwidth: {remark}" if label else f"bandwidth: {remark}")
    return list(dict.fromkeys(lines))


def set_overview(curves: Sequence[Workings]) -> str:
    """The text of a set: a row for each curve, then remarks. One that all share is said once."""
    counts = [head_counts(averaged_rows(x) or counted_rows(x).sample) for x in curves]
    table = {
        "curve": [curve.label for curve in curves],
        "n": [n for n, _ in counts],
        "events": [events for _, events in counts],
        "bandwidth": [bandwidths(curve) for curve in curves],
    }
    if kinds := kinds_of_counted_rows(curves):
        table |= {name: [counts[name] for counts in kinds] for name in kinds[0]}
    if not any(map(_has_bandwidth, curves)):
        del table["bandwidth"]
    remarks = _bandwidth_remarks(curves)
    if all(map(_has_median, curves)):
        table["median"] = [median(curve) for curve in curves]
    facts: dict[str, Callable[[Workings], str]] = {
        "events": _event_labels,
        "dropped": _dropped,
        "counts": _counts_remark,
        "steps": _reading,
        "given": _condition,
        "id": _units,
        "time grid": _grid,
        "assumes": _assumption,
        "unseen": lambda curve: curve.fit.unseen(),
    }
    for name, fact in facts.items():
        texts = list(map(fact, curves))
        if len(set(texts)) == 1 and texts[0]:
            remarks.append(f"{name}: {texts[0]}")
        else:
            pairs = zip(curves, texts, strict=True)
            remarks += [f"{curve.label}: {name}: {text}" for curve, text in pairs if text]
    has_causes = len({curve.cause for curve in curves}) > 1  # each has effects of its own
    by_model = {(x.group + x.cause if has_causes else x.group): x for x in curves}
    for keys, curve in by_model.items():
        of_mode = curve.fit.facts()
        if "averaged" in of_mode and points_differ_in_names(curves):
            of_mode["averaged"] = "over the covariates that each curve's label leaves out"
        if lines := _lines(of_mode):
            remarks += [f"{describe(keys)}:", *lines] if keys else lines
    if kind := curves[0].sample.weights.kind:
        remarks.append(f"weights: {kind}")
    return "\n".join([heading(curves), text_table(table), *remarks])
