"""From the data arguments of `presmooth()` to one sample for each group."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._columns import values
from .._columns.columns import Column, check_aligned, find_column, find_columns
from .._columns.labels import group_codes, group_members, id_codes
from .._columns.units import DEFAULT_UNIT
from .._episodes.episodes import Episodes
from .._episodes.recording import Clock
from .._episodes.source import Source
from .._episodes.weights import Weights, WeightType, weight_kind_of
from .._schema.levels import coded_covariate
from .._schema.schema import Schema
from .._support.checks import flag, listing
from .._support.problems import VALUES_PER_ROW, refuse_oversized, warn
from .._support.types import Bools, Floats, Indices
from .causes import Asked, read_causes
from .chains import linked, refuse_start_stop_rows
from .intervals import packed_bounds, read_bounds
from .leaks import Outcome, refuse_outcomes
from .missing import complete_rows
from .records import require_indicator, status_and_time
from .sorting import in_order
from .start import starting_at
from .strata import require_groups_alone, strata_of
from .ties import without_noise


@dataclass(frozen=True)
class DataArguments:
    times: Any
    status: Any = None
    dataset: Any = None
    covariates: Any = None
    by: Any = None
    entry: Any = None
    weights: Any = None
    reverse: Any = False
    id: Any = None
    start: Any = None
    cause: Any = None
    censored: Any = None
    strata: Any = field(default=None, kw_only=True)
    missing_remedy: str = field(
        default="fill or drop such rows, or set na_action='omit'", kw_only=True
    )
    """What to advise when a missing value is refused. Not every caller has `na_action`."""
    right: Any = field(default=None, kw_only=True)

    @property
    def has_bounds(self) -> bool:
        """Whether each event is given by the two times between which it came."""
        return self.right is not None or (
            self.status is None and packed_bounds(self.times) is not None
        )


@dataclass(frozen=True)
class Groups:
    by: tuple[str, ...]
    """The names of the grouping columns, which may be none."""
    samples: dict[tuple[Any, ...], Episodes]
    """Keyed by the value in each of those columns."""
    causes: Asked | None = None


def read(
    data: DataArguments,
    na_action: str,
    time_unit: str | None,
    weight_type: WeightType | None,
    resolution: float | None = None,
    values_per_row: int = VALUES_PER_ROW,
    takes_levels: bool = False,
    is_conditional: bool = False,
) -> Groups:
    """`is_conditional` says that curves are given the covariates, so the outcome cannot be one."""
    time_column, status_column = _outcome_columns(data)
    rows = len(time_column.values)
    if data.strata is not None:
        require_groups_alone(data.by is not None, data.covariates is not None)
    covariate_columns, by_columns, strata_columns = (
        [] if given is None else find_columns(name, given, data.dataset, rows)
        for name, given in [
            ("covariates", data.covariates),
            ("by", data.by),
            ("strata", data.strata),
        ]
    )
    label_columns = by_columns + strata_columns
    entry_column, weight_column, id_column = (
        None if given is None else find_column(name, given, data.dataset)
        for name, given in [("entry", data.entry), ("weights", data.weights), ("id", data.id)]
    )
    optional = [column for column in (entry_column, weight_column, id_column) if column is not None]
    columns = [time_column, status_column, *covariate_columns, *optional]
    check_aligned(columns + label_columns)
    size = rows * (values_per_row + VALUES_PER_ROW * (len(columns) - 2))
    refuse_oversized(
        size,
        f"this fit of {rows} rows",
        "use fewer rows, or merge equal rows and pass their counts as weights",
    )

    if time_unit is None and values.holds_durations(time_column.values):
        time_unit = DEFAULT_UNIT
    has_bounds = data.has_bounds
    left = causes = asked = None
    event_labels: tuple[str, ...] = ()
    if not has_bounds:
        given_times = values.times(time_column, time_unit)
        status, causes, asked, event_labels = _status(data, status_column)
    coded = [coded_covariate(column, takes_levels) for column in covariate_columns]
    covariates = [x for x, _ in coded]
    entry = None if entry_column is None else values.other_times(entry_column, time_unit)
    if has_bounds:
        times, status, left, entry, noise = read_bounds(
            time_column, status_column, entry, time_unit
        )
        given_times = times
        columns[0] = replace(time_column, argument="the interval (open at both ends)", name=None)
    else:
        times, entry, noise = without_noise(given_times, entry)
    if entry_column is not None and entry is not None:
        values.require_time_at_risk(entry_column, entry, times)
    weights = None if weight_column is None else values.weights(weight_column)
    groupings = [group_codes(column) for column in by_columns]
    layers = [group_codes(column) for column in strata_columns]
    group_numbers = [codes for _, codes in groupings + layers]
    ids = None if id_column is None else id_codes(id_column)

    numeric = [x for x in (times, status, *covariates, entry, weights) if x is not None]
    missing = [np.isnan(x) for x in numeric] + [
        x < 0 for x in (ids, *group_numbers) if x is not None
    ]
    kept = complete_rows(columns + label_columns, missing, status, na_action, data.missing_remedy)
    complete = kept
    row_weights = Weights(rows)
    if weights is not None:
        kept = _weighing_something(np.arange(rows) if kept is None else kept, weights)
        row_weights = Weights.of(weights, weight_kind_of(weights[kept], weight_type))
    if ids is not None:
        row_weights = replace(row_weights, ids=ids, id_count=int(ids.max()) + 1)

    names = _covariate_names(covariate_columns)
    matrix = np.column_stack(covariates) if covariates else np.empty((rows, 0))
    if is_conditional and names:
        clocks = [x for x in (given_times, left) if x is not None]
        outcome = Outcome(clocks, status, entry, time_column.name, status_column.name)
        refuse_outcomes(matrix, names, outcome, np.arange(rows) if kept is None else kept)
    labels = tuple(column.label for column in covariate_columns)
    table = Episodes(
        times,
        status,
        matrix,
        row_weights,
        Schema(names, tuple(levels for _, levels in coded), labels),
        Clock(time_unit, resolution, noise),
        entry=entry,
        left=left,
        causes=causes,
        strata=strata_of(strata_columns, layers),
        source=Source(
            has_order=not _is_censored_data(data.times),
            event_labels=event_labels,
            size=rows,
            dropped=0 if complete is None else rows - len(complete),
            index=next((x.index for x in columns if x.index is not None), None),
        ),
    )
    reverse = flag("reverse", data.reverse)
    outset: tuple[Episodes, Indices] | None = None
    if data.start is not None or ids is not None:
        kept = np.arange(rows) if kept is None else kept
        if ids is not None and entry is None:
            refuse_start_stop_rows(ids[kept], times[kept], status[kept])
        if data.start is not None:
            start = values.one_time("start", data.start, time_unit)
            joined, whole = linked(table, kept, group_numbers) if has_bounds else (table, kept)
            groups = (
                group_members(groupings, whole).values() if has_bounds and groupings else [whole]
            )
            table, kept = starting_at(table, start, kept, joined, groups)
            if table.chances is not None:
                outset = joined, whole
        table, kept = linked(table, kept, group_numbers)
    if not by_columns:
        samples = _with_outset({(): in_order(table, kept, reverse)}, outset, groupings)
        return Groups((), samples, asked)
    by = tuple(column.name or "group" for column in by_columns)
    members = group_members(groupings, np.arange(rows) if complete is None else complete)
    if kept is not None and kept is not complete:
        members = _remaining_groups(members, np.isin(np.arange(rows), kept), data.start is not None)
    samples = {label: in_order(table, x, reverse) for label, x in members.items()}
    return Groups(by, _with_outset(samples, outset, groupings), asked)


def _with_outset(
    samples: dict[tuple[Any, ...], Episodes],
    outset: tuple[Episodes, Indices] | None,
    groupings: list[Any],
) -> dict[tuple[Any, ...], Episodes]:
    """Give each sample its `from_outset`, out of the table and its rows before `start` cut them."""
    if outset is None:
        return samples
    table, rows = outset
    members = group_members(groupings, rows) if groupings else {(): rows}
    return {
        label: replace(sample, from_outset=in_order(table, members[label]))
        for label, sample in samples.items()
    }


def _status(
    data: DataArguments, column: Column
) -> tuple[Floats, Indices | None, Asked | None, tuple[str, ...]]:
    """Whether each row ends in any event; if causes are asked for, in which; and the labels that
    were taken for events."""
    if data.cause is None and data.censored is None:
        return values.status(column), None, None, ()
    if data.cause is not None and flag("reverse", data.reverse):
        raise ValueError(
            "reverse gives the curve of the censoring times, which is the same for every cause; "
            "leave out cause, and pass the value that marks a censoring as censored"
        )
    codes, asked, event_labels = read_causes(column, data.cause, data.censored)
    status = np.where(codes < 0, np.nan, codes > 0)
    return status, None if asked is None else codes, asked, event_labels


def _is_censored_data(times: Any) -> bool:
    return type(times).__name__ == "CensoredData"


def _outcome_columns(data: DataArguments) -> tuple[Column, Column]:
    """The times and the status, or else the left and right ends."""
    times, status = data.times, data.status
    if data.has_bounds:
        return _bound_columns(data)
    if status is None:
        fields = getattr(getattr(times, "dtype", None), "names", None) or ()
        if _is_censored_data(times):
            times, status = _unpack_censored_data(data)
        elif len(fields) == 2:
            status, times = status_and_time(times)
            if data.cause is None and data.censored is None:
                require_indicator(status)
        else:
            raise ValueError(
                "status is missing: pass 1 for events and 0 for censorings (all 1 if nothing is "
                "censored), or pass times as a scipy.stats.CensoredData or a scikit-survival "
                "array. For events that are only known to lie between two times, pass the later "
                "as right="
            )
    return find_column("times", times, data.dataset), find_column("status", status, data.dataset)


def _bound_columns(data: DataArguments) -> tuple[Column, Column]:
    if data.status is not None:
        raise ValueError(
            "status cannot be used with right, which already says whether each event came; leave "
            "out status, make right infinite or missing for a censored row, and pass any table as "
            "dataset="
        )
    if data.cause is not None or data.censored is not None:
        raise ValueError(
            f"{'censored' if data.cause is None else 'cause'} cannot be used for events between "
            "inspections, which have no status and one cause; leave it out"
        )
    if flag("reverse", data.reverse):
        raise ValueError(
            "reverse cannot be used for events between inspections, as the data do not say who was "
            "still at risk of a censoring; leave it out"
        )
    left, right = data.times, data.right
    is_scipy = _is_censored_data(left)
    if right is None and (packed := packed_bounds(left)) is not None:
        left, right = packed
    elif is_scipy or getattr(getattr(left, "dtype", None), "names", None):
        raise ValueError("times already holds whole outcomes; leave out right, or pass left ends")
    if is_scipy:
        _require_no_columns(data, "pass the two ends as arrays, in times and right")
    return find_column("times", left, data.dataset), find_column("right", right, data.dataset)


def _unpack_censored_data(data: DataArguments) -> tuple[Any, Any]:
    events, censored = data.times._uncensored, data.times._right  # SciPy has no public accessor
    _require_no_columns(data, "pass times and status as arrays")
    return np.concatenate([events, censored]), np.arange(len(data.times)) < len(events)


def _require_no_columns(data: DataArguments, remedy: str) -> None:
    if any(x is not None for x in (data.covariates, data.by, data.entry, data.weights, data.id)):
        raise ValueError(
            "a CensoredData does not keep the order of its rows, so covariates, by, entry, id "
            f"and weights cannot be matched to it; {remedy}"
        )


def _weighing_something(rows: Indices, weights: Floats) -> Indices:
    if not weights[rows].any():
        raise ValueError("weights are all 0, so no data are left; at least one must be above zero")
    return rows[weights[rows] > 0]


def _remaining_groups(
    members: dict[Any, Indices], is_kept: Bools, has_start: bool
) -> dict[Any, Indices]:
    kept = {label: rows[is_kept[rows]] for label, rows in members.items()}
    if empty := [x[0] if len(x) == 1 else x for x, rows in kept.items() if len(rows) == 0]:
        cause = "no row with a weight outlasts start" if has_start else "every weight is 0"
        warn(f"{cause} in the group {listing(empty)}, which therefore has no curve")
    return {label: rows for label, rows in kept.items() if len(rows)}


def _covariate_names(columns: list[Column]) -> tuple[str, ...]:
    default = "x{}" if len(columns) > 1 else "x"
    names = tuple(column.name or default.format(k + 1) for k, column in enumerate(columns))
    if len(set(names)) < len(names):
        raise ValueError(f"covariates repeats a column ({', '.join(names)}); list each one once")
    return names
