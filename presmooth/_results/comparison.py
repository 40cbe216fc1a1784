"""Differences between groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import erfc, sqrt
from typing import Any

import numpy as np

from .._data.follow_up import FEW_UNITS
from .._data.sample import Sample
from .._estimands import SURVIVAL
from .._inference import regions
from .._inference.areas import area_error, shared_noise, survival_error
from .._inference.classical import normal_quantile
from .._inference.grid import area_rule
from .._inference.logrank import logrank
from .._numerics.error import normal_draws
from .._options.control import resample_count
from .._support.floating import default_errstate
from .._support.frozen import read_only, restore_read_only
from .._support.problems import refuse_oversized, warn
from .._support.tables import make_frame, number, text_table
from .._support.types import Floats
from .plots.differences import Difference, plot_differences
from .record import Record

_TIMES = 200


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `CurveSet.compare()`. It prints as a table.

    Attributes
    ----------
    reference, groups
        The label of the reference group, and a tuple of the others.
    tau : float
        Where the restricted means end.
    rmst_difference, lower, upper, p_value : ndarray
        For each of `groups`: its restricted mean less the reference's, with confidence limits and
        a two-sided p-value.
    logrank_statistic, logrank_p_value : float
        The log-rank test that all groups have the same hazard, over all of follow-up.

    Examples
    --------
    >>> from presmooth import datasets, presmooth
    >>> data = datasets.load_alloauto()
    >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
    >>> result = fits.compare(tau=36)
    >>> result.groups, round(result.logrank_p_value, 2)
    ((2,), 0.54)
    """

    reference: Any
    groups: tuple[Any, ...]
    tau: float
    rmst_difference: Floats
    lower: Floats
    upper: Floats
    p_value: Floats
    logrank_statistic: float
    logrank_p_value: float
    _level: float
    _notes: tuple[str, ...]
    _differences: tuple[Difference, ...]

    __setstate__ = restore_read_only

    def __post_init__(self) -> None:
        read_only(self.__dict__)

    def _columns(self) -> dict[str, Any]:
        names = "rmst_difference", "lower", "upper", "p_value"
        return {"group": list(self.groups), **{name: getattr(self, name) for name in names}}

    def to_frame(self, library: str = "pandas") -> Any:
        """One row for each of `groups`.

        Parameters
        ----------
        library : {"pandas", "polars"}
            Whose DataFrame to make.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> list(fits.compare().to_frame().columns)
        ['group', 'rmst_difference', 'lower', 'upper', 'p_value']
        """
        columns = self._columns()
        if library == "polars" and (
            len(set(map(type, self.groups))) > 1 or isinstance(self.reference, (tuple, np.generic))
        ):
            columns["group"] = list(map(str, self.groups))  # a column has one plain type
        return make_frame(columns, library)

    def __repr__(self) -> str:
        shown = {
            k: v if k == "group" else [f"{x:.4g}" for x in v] for k, v in self._columns().items()
        }
        return (
            f"Restricted mean up to {self.tau:.4g}, less that of group {number(self.reference)}, "
            f"with {100 * self._level:g}% limits\n{text_table(shown)}\n"
            f"Log-rank test: chi-square {self.logrank_statistic:.4g}, "
            f"p = {self.logrank_p_value:.4g}"
        ) + "".join(f"\n{note}" for note in self._notes)

    @default_errstate
    def plot(self, ax: Any = None) -> Any:
        """Draw each group's S less the reference's, with a band that holds the whole difference.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. They are returned.

        Examples
        --------
        >>> from presmooth import datasets, presmooth
        >>> data = datasets.load_alloauto()
        >>> fits = presmooth("time", "delta", data, by="type", presmoothing=False)
        >>> fits.compare(rng=1).plot().get_ylabel()
        'Difference in survival probability'
        """
        return plot_differences(self._differences, ax)


def _known_error(fit: Record, error: float, tau: float) -> float:
    """A tiny group that shows no spread says nothing of it."""
    if error > 1e-9 * tau or fit._workings.sample.weights.units >= FEW_UNITS:
        return error
    warn(
        f"{fit._workings.label}: with n = {fit.n}, this group is too small to show how its "
        f"restricted mean up to tau = {tau:g} varies, so its differences have no limits and their "
        "p-values are 1; merge it with another group, or leave it out"
    )
    return np.inf


def _joint_error(fit: Record, base: Record, error: float, base_error: float, tau: float) -> float:
    samples = [fit._workings.sample, base._workings.sample]
    if samples[0].weights.ids is None or np.isinf(error + base_error):
        return float(np.hypot(error, base_error))
    t, weights = area_rule(samples, tau)
    correlation = shared_noise(samples[0], samples[1], t, weights[:, None])[0, 0]
    return sqrt(max(error**2 + base_error**2 - 2 * correlation * error * base_error, 0))


def _weights_note(sample: Sample) -> tuple[str, ...]:
    if sample.weights.values is None:
        return ()
    meaning, other = "frequency weights, each a count of people", "sampling"
    if sample.weights.is_sampling:
        meaning, other = "sampling weights, with robust errors", "frequency"
    return (
        f"Weights were taken as {meaning}; control_presmooth(weight_type={other!r}) changes that",
    )


def compare(
    labels: Sequence[Any],
    fits: Sequence[Record],
    areas: Floats,
    tau: float,
    level: float,
    seed: int,
    notes: tuple[str, ...],
) -> Comparison:
    """The first group is the reference. `areas` are the restricted means."""
    base, start = fits[0]._workings, min(tau, *(fit._workings.sample.origin for fit in fits))
    errors = [_known_error(fit, area_error(fit._workings.fit, tau), tau) for fit in fits]
    standard_errors = np.array(
        [
            _joint_error(fit, fits[0], x, errors[0], tau)
            for fit, x in zip(fits[1:], errors[1:], strict=True)
        ]
    )
    t, count = (
        np.linspace(start, tau, _TIMES),
        resample_count(base.fit.request.control, "limits", SURVIVAL),
    )
    refuse_oversized(16 * count * _TIMES, f"n_boot={count} resamples", "lower n_boot")
    differences = []
    for fit, error in zip(fits[1:], standard_errors, strict=True):
        pair = survival_error(fit._workings.fit, t), survival_error(base.fit, t)
        shared = shared_noise(fit._workings.sample, base.sample, t, np.eye(len(t)))
        shared *= np.sqrt(np.outer(pair[0].variance(), pair[1].variance()))
        covariance = pair[0].covariance() + pair[1].covariance() - shared - shared.T
        z = regions.critical_value(normal_draws(covariance, max(count, 2), seed), level)
        unseen = sum(x.event**2 for x in pair if x.event is not None)
        width = z * np.sqrt(covariance.diagonal().clip(0) + unseen) + (2 if error == np.inf else 0)
        label = f"{fit._workings.label} less {base.label}"
        differences.append(
            Difference(label, t, pair[0].centre - pair[1].centre, width, fit.time_unit)
        )
    difference, spread = areas[1:] - areas[0], np.array(standard_errors)
    with np.errstate(divide="ignore", invalid="ignore"):  # curves without events do not vary
        scores = np.where(difference == 0, 0, np.abs(difference) / spread)
    half_width = normal_quantile(level) * spread
    return Comparison(
        labels[0],
        tuple(labels[1:]),
        tau,
        difference,
        difference - half_width,
        difference + half_width,
        np.array([erfc(z / sqrt(2)) for z in scores]),
        *logrank([fit._workings.sample for fit in fits]),
        level,
        notes + _weights_note(base.sample),
        tuple(differences),
    )
