"""Several fitted curves."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from .._data.follow_up import FEW_UNITS
from .._input.dates import same_label
from .._input.values import time_points
from .._options.request import confidence_level, seed_from
from .._support.checks import listing
from .._support.floating import default_errstate
from .._support.problems import concerning, warn
from .._support.tables import make_frame
from . import text
from .comparison import Comparison, compare
from .curve import Curve
from .plots.curves import Plottable


class CurveSet(Mapping[Any, Curve], Plottable):
    """A read-only mapping of curves, as `presmooth()` returns for groups or several points.

    A key is a group's label, a point of `at`, or the pair (label, point). With several columns in
    `by`, or several covariates, the label or the point is a tuple. Groups are sorted by label, or
    are in the declared order of their categories. A date or a duration is found by any type that
    holds it, from Python, NumPy or pandas.

    Examples
    --------
    >>> from presmooth import datasets, presmooth
    >>> data = datasets.load_alloauto()
    >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
    >>> {label: fit.n for label, fit in fits.items()}
    {1: 50, 2: 51}
    """

    def __init__(self, curves: Mapping[Any, Curve]) -> None:
        self._curves: dict[Any, Curve] = dict(curves)

    def __getitem__(self, key: Any) -> Curve:
        if key in self._curves:
            return self._curves[key]
        for known, curve in self._curves.items():
            if same_label(known, key):
                return curve
        raise KeyError(f"no curve for {key!r}; the keys are {listing(list(self._curves))}")

    def __contains__(self, key: object) -> bool:
        return key in self._curves or any(same_label(known, key) for known in self._curves)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    @default_errstate
    def __repr__(self) -> str:
        return text.set_overview(list(self.values()))

    def to_frame(self, library: str = "pandas") -> Any:
        """Every curve in one long table, with columns for the group and the point.

        Parameters
        ----------
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> list(fits.to_frame().columns)
        ['type', 'x_est', 'estimate']
        """
        fits = list(self.values())
        tables = [text.columns(fit) for fit in fits]
        columns: dict[str, Any] = {}
        for place, (name, _) in enumerate(fits[0]._workings.keys):
            while name in columns or name in tables[0]:
                name += "_"
            labels = [fit._workings.keys[place][1] for fit in fits]
            columns[name] = _label_column(labels, [len(fit.x_est) for fit in fits], library)
        columns.update(
            {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        )
        return make_frame(columns, library)

    @default_errstate
    def compare(
        self, tau: Any = None, reference: Any = None, conf_level: float = 0.95, rng: Any = None
    ) -> Comparison:
        """Compare groups by their restricted mean survival times, and by the log-rank test.

        Parameters
        ----------
        tau : float, optional
            Where the restricted means end. By default, the smallest of the groups' last times.
        reference : label, optional
            The group that is subtracted from the others. By default, the first.
        conf_level : float
            The level of the limits, and of the band that the result plots.
        rng : int or numpy.random.Generator, optional
            The seed for resampling.

        Returns
        -------
        Comparison
            With `reference`, `groups`, `tau`, `rmst_difference`, `lower`, `upper`, `p_value`,
            `logrank_statistic` and `logrank_p_value`, and the methods `to_frame()` and `plot()`.
            The restricted means are those of these curves' own estimator.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> fits.compare(tau=36).rmst_difference.round(1).tolist()
        [-1.6]
        """
        fits = list(self.values())
        if len(fits) < 2 or fits[0].at is not None:
            raise ValueError("compare needs at least two groups, from a fit with by and without at")
        if reference is not None and not (isinstance(reference, Hashable) and reference in self):
            raise ValueError(
                f"reference={reference!r} is not a group; use one of {listing(list(self))}"
            )
        first = fits[0] if reference is None else self[reference]
        labels = sorted(self, key=lambda label: self._curves[label] is not first)
        fits = [self._curves[label] for label in labels]
        last = min(fit._workings.sample.last for fit in fits)
        end = time_points("tau", last if tau is None else tau, first.time_unit)
        if end.ndim or end <= 0:
            raise ValueError(f"tau must be one positive time, not {end}")
        _warn_of_different_starts(fits)
        notes = _horizon_note(fits) if tau is None else ()
        areas = np.zeros(len(fits))
        for place, fit in enumerate(fits):
            with concerning(fit._workings.label):
                areas[place] = fit.rmst(float(end))
        return compare(
            labels, fits, areas, float(end), confidence_level(conf_level), seed_from(rng), notes
        )

    def _records(self) -> list[Curve]:
        return list(self.values())


def _horizon_note(fits: list[Curve]) -> tuple[str, ...]:
    """Notes a tiny group that sets tau for others, and warns if most of their events are lost."""
    first = min(fits, key=lambda fit: fit._workings.sample.last)
    tau = first._workings.sample.last
    others = [fit._workings.sample for fit in fits if fit._workings.sample.n >= FEW_UNITS]
    if first._workings.sample.n >= FEW_UNITS or not any(x.last > tau for x in others):
        return ()
    note = (
        f"tau = {tau:g} is where {first._workings.label} ends, with n = {first.n}; to "
        "compare the others for longer, leave it out or pass tau"
    )
    if sum(x.counts.events[x.counts.time > tau].sum() - x.n_events / 2 for x in others) > 0:
        warn(note)
    return (note,)


def _warn_of_different_starts(fits: list[Curve]) -> None:
    samples = [fit._workings.sample for fit in fits]
    start = max(sample.origin for sample in samples)
    if start > 0 and any(x.status[x.times <= start].any() for x in samples):
        warn(
            f"one group has events before another's first entry, at {start:g}, so their curves are "
            "conditional on different starts and their restricted means differ for that alone; "
            "pass that time as start"
        )


def _label_column(labels: list[Any], counts: list[int], library: str) -> Any:
    kinds = set(map(type, labels))
    if kinds in ({np.datetime64}, {np.timedelta64}):
        moments = np.array(labels)
        if library == "polars" and np.datetime_data(moments.dtype)[0] not in ("ms", "us", "ns"):
            is_date = moments.dtype == "datetime64[D]"
            moments = moments if is_date else moments.astype(f"{moments.dtype.kind}8[ms]")
        return np.repeat(moments, counts)
    if library == "polars" and len(kinds) > 1:  # a column has one type
        labels = list(map(str, labels))
    return [label for label, count in zip(labels, counts, strict=True) for _ in range(count)]
