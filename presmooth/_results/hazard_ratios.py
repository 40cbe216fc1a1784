"""A table of hazard ratios."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inference.ratios import RatioTable
from .._support.floating import default_errstate
from .._support.frozen import read_only, restore_read_only
from .._support.tables import label_text, make_frame, text_table
from .._support.types import Floats
from .plots.forest import ForestRow, plot_forest
from .plots.ratio_curve import plot_ratio_curve

_STATISTICS = "estimate", "lower", "upper", "p_value", "p_constant", "p_overall", "p_interaction"
_MOST_PRINTED = 15
"""The rows printed of a ratio along a covariate, which has many more for the sake of its plot."""


@dataclass(frozen=True, eq=False, repr=False)
class HazardRatios:
    """The result of `Comparison.hazard_ratios()` and `HazardModel.hazard_ratios()`.

    It prints as a table. Each array has one value for each row. With a cause, the ratios are
    cause-specific.

    Attributes
    ----------
    names : dict of tuples
        The columns that name the rows: `group`, or else `covariate`, `value` and `reference`. For
        subgroups there are also `within` and `subgroup`.
    estimate, lower, upper : ndarray
        The ratio and its confidence limits. Where the data do not bound it, a limit is 0 or
        infinite.
    p_value : ndarray
        Of the two-sided test that the ratio is 1.
    p_constant : ndarray
        Of the test that the ratio does not change over time.
    p_overall : ndarray or None
        For the spline's ratios, of the test that the row's covariate has no effect at any value.
        It is the one by which to judge a factor, or a number whose effect may bend.
    p_interaction : ndarray or None
        For subgroups, of the test that the ratio is the same in all that share its `within`.
    conf_level : float
        The level of the limits.

    Examples
    --------
    >>> from presmooth import datasets, presmooth
    >>> data = datasets.load_alloauto()
    >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
    >>> ratios = fits.compare().hazard_ratios()
    >>> ratios.names, ratios.estimate.round(2).tolist()
    ({'group': (2,)}, [1.19])
    """

    names: dict[str, tuple[Any, ...]]
    estimate: Floats
    lower: Floats
    upper: Floats
    p_value: Floats
    p_constant: Floats
    conf_level: float
    p_overall: Floats | None
    p_interaction: Floats | None
    _table: RatioTable

    __setstate__ = restore_read_only

    def __post_init__(self) -> None:
        read_only(self.__dict__)

    def _count_columns(self) -> dict[str, Any]:
        if not self._table.counts:
            return {}
        people, events = np.array(self._table.counts, np.int64).T
        return {"n": people, "events": events}

    def _name_texts(self) -> dict[str, list[str]]:
        names = {"group": self._table.group_texts} if self._table.group_texts else self.names
        return {name: list(map(_text, labels)) for name, labels in names.items()}

    def _statistics(self) -> dict[str, Floats]:
        return {x: getattr(self, x) for x in _STATISTICS if getattr(self, x) is not None}

    def to_frame(self, library: str = "pandas") -> Any:
        """The table, with the columns that name the rows first.

        Parameters
        ----------
        library : {"pandas", "polars"}
            Whose DataFrame to make. For polars, a column that mixes labels and numbers is text.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> list(fits.compare().hazard_ratios().to_frame().columns)
        ['group', 'estimate', 'lower', 'upper', 'p_value', 'p_constant']
        """
        as_column = _of_one_type if library == "polars" else list
        names = {name: as_column(labels) for name, labels in self.names.items()}
        return make_frame(names | self._count_columns() | self._statistics(), library)

    def __repr__(self) -> str:
        columns = self._name_texts()
        columns |= {k: list(map(_text, v)) for k, v in self._count_columns().items()}
        columns |= {k: [f"{x:.4g}" for x in v] for k, v in self._statistics().items()}
        notes = list(self._table.notes)
        rows = len(self.estimate)
        if self._table.rug is not None and rows > _MOST_PRINTED:
            shown = np.linspace(0, rows - 1, _MOST_PRINTED).round().astype(int)
            columns = {k: [v[row] for row in shown] for k, v in columns.items()}
            notes.insert(0, f"These are {_MOST_PRINTED} of {rows} rows; to_frame() has them all")
        title = f"{self._table.title}, with {100 * self.conf_level:g}% limits"
        return "\n".join([title, text_table(columns), *notes])

    def _headings_and_labels(self) -> list[tuple[str, str]]:
        """For each row of a forest, the heading that it stands under and its own label."""
        names = self._name_texts()
        if "group" in names:
            return [("", group) for group in names["group"]]
        pairs = zip(names["value"], names["reference"], strict=True)
        contrasts = [f"{value} vs {reference}" for value, reference in pairs]
        if "within" not in names:
            return list(zip(names["covariate"], contrasts, strict=True))
        headings = names["within"]
        if len(set(contrasts)) > 1:
            headings = [f"{x}: {y}" for x, y in zip(headings, contrasts, strict=True)]
        return list(zip(headings, names["subgroup"], strict=True))

    def _forest_axis_label(self) -> str:
        """The axis names the contrast if it is the same in every subgroup."""
        if "within" in self.names:
            columns = (map(_text, self.names[x]) for x in ("covariate", "value", "reference"))
            if len(contrasts := set(zip(*columns, strict=True))) == 1:
                return "{}, {}: {} vs {}".format(self._table.axis_label, *contrasts.pop())
        return self._table.axis_label

    @default_errstate
    def plot(self, ax: Any = None) -> Any:
        """Draw a forest plot, or along a numeric covariate the ratio with its limits and a rug.

        The axis of the ratio is logarithmic. In a forest, limits beyond it end in arrows.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. They are returned. A forest has columns of text on both sides of them,
            for which a figure with `layout="constrained"` makes room.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> fits.compare().hazard_ratios().plot().get_xscale()
        'log'
        """
        ratios = np.array([self.estimate, self.lower, self.upper])
        if self._table.rug is not None:
            return plot_ratio_curve(
                np.array(self.names["value"], float),
                ratios,
                reference=float(self.names["reference"][0]),
                rug=self._table.rug,
                labels=(_text(self.names["covariate"][0]), self._table.axis_label),
                ax=ax,
            )
        counts = self._count_columns()
        rows = [
            ForestRow(
                heading,
                label,
                ratios[:, k],
                counts=tuple(_text(x[k]) for x in counts.values()),
                p_value=self.p_value[k],
                p_interaction=None if self.p_interaction is None else self.p_interaction[k],
            )
            for k, (heading, label) in enumerate(self._headings_and_labels())
        ]
        return plot_forest(rows, self._forest_axis_label(), self.conf_level, ax)


def shown_ratios(table: RatioTable) -> HazardRatios:
    """The result that shows a finished table."""
    estimate, lower, upper, p_value, p_constant = np.array(table.rows, float).T.copy()
    with np.errstate(over="ignore"):
        return HazardRatios(
            names={name: tuple(labels) for name, labels in table.names.items()},
            estimate=np.exp(estimate),
            lower=np.exp(lower),
            upper=np.exp(upper),
            p_value=p_value,
            p_constant=p_constant,
            conf_level=table.level,
            p_overall=np.array(table.p_overall) if table.p_overall else None,
            p_interaction=np.array(table.p_interaction) if table.p_interaction else None,
            _table=table,
        )


def _text(label: Any) -> str:
    """A label as text. The key of a group of several columns is a tuple."""
    return ", ".join(map(label_text, label)) if isinstance(label, tuple) else label_text(label)


def _of_one_type(labels: Sequence[Any]) -> list[Any]:
    """A column for polars: the labels if they share a plain type, else floats, else text."""
    plain = [
        x.item() if isinstance(x, np.generic) and x.dtype.kind in "biufU" else x for x in labels
    ]
    types = set(map(type, plain))
    if types == {int, float}:
        return list(map(float, plain))
    if len(types) > 1 or any(isinstance(x, (tuple, np.generic)) for x in plain):
        return list(map(_text, plain))
    return plain
