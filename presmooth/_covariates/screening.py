"""A first look at candidate covariates."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from .._flow import checked_control
from .._input.read import DataArguments, read
from .._kernel.event_model import fit_to_sample
from .._numerics.logistic import WaldTable, correlation
from .._options.control import Control
from .._results.plots.style import line_style, literal, pyplot
from .._support.floating import default_errstate
from .._support.frozen import read_only, restore_read_only
from .._support.problems import warn
from .._support.tables import make_frame, text_table
from .._support.types import Floats

MAX_COVARIATES = 16
"""Every subset is tried, and there are 2^16 of them at this size."""


@dataclass(frozen=True, eq=False, repr=False)
class Screening:
    """The result of `screen_covariates()`. It prints as three tables.

    Attributes
    ----------
    names : tuple of str
        "time", then the covariates.
    correlation : ndarray
        The matrix of their correlations.
    logistic : WaldTable
        The logistic regression of the event indicator on them.
    best_subsets : tuple of tuple of str
        For each size from 1, the covariates that best predict the observed time linearly.
    r_squared : ndarray
        That of each of those subsets.

    Examples
    --------
    >>> from presmooth import datasets, screen_covariates
    >>> data = datasets.load_kidtran()
    >>> screening = screen_covariates("time", "delta", data, covariates=["age", "race"])
    >>> screening.names, screening.correlation[0].round(2).tolist()
    (('time', 'age', 'race'), [1.0, -0.27, -0.05])
    """

    names: tuple[str, ...]
    correlation: Floats
    logistic: WaldTable
    best_subsets: tuple[tuple[str, ...], ...]
    r_squared: Floats

    __setstate__ = restore_read_only

    def _columns(self) -> dict[str, Any]:
        return {
            "size": [len(subset) for subset in self.best_subsets],
            "covariates": [", ".join(subset) for subset in self.best_subsets],
            "r_squared": self.r_squared,
        }

    def to_frame(self, library: str = "pandas") -> Any:
        """The best subsets as a table, with a row for each size.

        Parameters
        ----------
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> from presmooth import datasets, screen_covariates
        >>> data = datasets.load_kidtran()
        >>> screening = screen_covariates("time", "delta", data, covariates=["age", "race"])
        >>> list(screening.to_frame()["covariates"])
        ['age', 'age, race']
        """
        return make_frame(self._columns(), library)

    @default_errstate
    def __repr__(self) -> str:
        matrix = {" ": self.names, **dict(zip(self.names, self.correlation.round(2), strict=True))}
        return (
            f"Correlations:\n{text_table(matrix)}\n\n"
            f"Logistic regression of the event indicator:\n{self.logistic}\n\n"
            f"Best subsets for the observed time:\n{text_table(self._columns())}"
        )

    @default_errstate
    def plot(self, axes: Any = None) -> Any:
        """Draw the correlations, and the best R squared of each size.

        Parameters
        ----------
        axes : pair of matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure.

        Returns
        -------
        pair of matplotlib.axes.Axes

        Examples
        --------
        >>> from presmooth import datasets, screen_covariates
        >>> data = datasets.load_kidtran()
        >>> screening = screen_covariates("time", "delta", data, covariates=["age", "race"])
        >>> matrix, fit = screening.plot()
        >>> fit.get_xlabel()
        'Number of covariates'
        """
        if axes is None:
            axes = pyplot().subplots(1, 2, figsize=(10, 4.2), layout="constrained")[1]
        left, right = axes
        image = left.imshow(self.correlation, cmap="RdBu", vmin=-1, vmax=1)
        left.figure.colorbar(image, ax=left, label="Correlation")
        places, labels = range(len(self.names)), list(map(literal, self.names))
        left.set_xticks(places, labels, rotation=45, ha="right")
        left.set_yticks(places, labels)

        sizes = range(1, len(self.names))
        right.plot(sizes, self.r_squared, marker="o", **line_style(0))
        right.set(
            xticks=sizes, xlabel="Number of covariates", ylabel="Best $R^2$ for the observed time"
        )
        right.spines[["top", "right"]].set_visible(False)
        return axes


@default_errstate
def screen_covariates(
    times: Any,
    status: Any = None,
    dataset: Any = None,
    *,
    covariates: Any,
    weights: Any = None,
    control: Control | None = None,
) -> Screening:
    """Correlations, Wald tests for the event indicator, and best subsets for the observed time.

    Censored and event times are treated alike, as in [1], so this suggests candidates; it does not
    test effects on the lifetime.

    Parameters
    ----------
    times, status : array_like or column name
        Observed times, and 1 for an event or 0 for a censoring.
    dataset : table, optional
        Where column names are looked up.
    covariates : array_like, table or column names
        At most 16 numeric columns, since every subset is tried.
    weights, control : optional
        As in `presmooth()`.

    Returns
    -------
    Screening
        With `correlation`, `logistic`, `best_subsets`, `r_squared`, `to_frame()` and `plot()`.

    References
    ----------
    1. Gebauer (2015). Semiparametric Estimation of the Survival Function in the Presence of
       Covariates. Thesis, University of Wisconsin-Milwaukee.

    Examples
    --------
    >>> from presmooth import datasets, screen_covariates
    >>> data = datasets.load_kidtran()
    >>> screening = screen_covariates("time", "delta", data, covariates=["age", "race"])
    >>> screening.best_subsets
    (('age',), ('age', 'race'))
    """
    control = checked_control(control)
    data = DataArguments(times, status, dataset, covariates, weights=weights)
    if data.has_bounds:
        raise ValueError(
            "screen_covariates needs an observed time in each row, which events between "
            "inspections lack; print the model of a fit with right and covariates instead"
        )
    sample = read(data, control.na_action, control.time_unit, control.weight_type).samples[()]
    sample.weights.require_declared("the tests")
    names = sample.schema.names
    if not 1 <= len(names) <= MAX_COVARIATES:
        raise ValueError(
            f"covariates must have 1 to {MAX_COVARIATES} columns, not {len(names)}, because every "
            "subset is tried; screen them in batches"
        )
    if "time" in names:
        raise ValueError(
            "a covariate is named 'time', which stands for the observed time; rename it"
        )
    if np.ptp(sample.status) == 0:
        warn("every row has the same status, so the Wald tests mean nothing; check status")
    columns = np.column_stack([sample.times, sample.covariates])
    matrix = correlation(columns, sample.weights.each, ("time", *names))[2]
    best = [_best_subset(matrix, size) for size in range(1, len(names) + 1)]
    return Screening(
        ("time", *names),
        read_only(matrix),
        fit_to_sample(sample).table,
        tuple(tuple(names[k - 1] for k in subset) for subset, _ in best),
        read_only(np.array([r_squared for _, r_squared in best])),
    )


def _best_subset(matrix: Floats, size: int) -> tuple[list[int], float]:
    """R squared is c' M^-1 c, for the subset's correlations M, and c with the time in row 0."""
    subsets = np.array(list(combinations(range(1, len(matrix)), size)))
    with_time = matrix[0, subsets][..., None]
    solved = np.linalg.solve(matrix[subsets[:, :, None], subsets[:, None, :]], with_time)
    r_squared = np.sum(with_time * solved, axis=(1, 2))
    return subsets[r_squared.argmax()].tolist(), float(r_squared.max())
