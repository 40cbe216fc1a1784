"""How much detail a fit gets. It grows with the events, as a smoother's best resolution does."""

from __future__ import annotations

from dataclasses import dataclass

_FEW_EVENTS = 300 + 1e-6
"""Beyond so many, detail grows as the fifth root of the events. The fraction keeps round counts of
events off the steps of that growth."""
FEWEST_EVENTS = 5
"""A cell or a tail with fewer shows nothing: Pearson's statistic is then far from chi-squared, and
the values there could be mistyped."""


@dataclass(frozen=True)
class Detail:
    """The numbers of bins, waves and cells. The least of each suit a few hundred events."""

    bins: int
    time_waves: int
    """The waves of the baseline."""
    bend_waves: int = 4
    """Four make a U or an S."""
    drift_waves: int = 3
    """Three make an effect that wanes, crosses or peaks."""
    surface_waves: int = 6
    cells: int = 16
    """The cells along a number, between which cuts are screened."""
    rounds: int = 1
    """The most rounds of the search."""
    has_sharp_terms: bool = False
    has_kinks: bool = True
    """Whether those include kinks, which cost the most to screen."""

    @classmethod
    def full(cls, events: float, has_covariates: bool, has_intervals: bool) -> Detail:
        """A pass costs bins times points, so covariates and intervals get fewer bins. Limits need
        more waves than a pilot does, or they miss the trough of the design "two-waves" in the
        `hazard` study."""
        growth = _growth(events)
        bins = min(int(32 * growth), 64) if has_covariates else 48 if has_intervals else 96
        if has_intervals:
            bins = max(bins, _bins_between_inspections(events, has_covariates))
        return cls(
            bins=bins,
            time_waves=min(int(12 * growth), 24),
            bend_waves=int(4 * growth),
            drift_waves=int(3 * growth**0.7),
            surface_waves=int(6 * growth**0.7),
            cells=min(int(16 * growth**2), 64),
            rounds=int(8 * growth),
            has_sharp_terms=True,
        )

    @classmethod
    def of_pilot(cls, events: float, bins: int) -> Detail:
        """A pilot is smooth, and gets one round. A wave takes four bins to show."""
        growth = _growth(events)
        return cls(bins, min(int(8 * growth), bins // 4), min(int(4 * growth), 6))


def _bins_between_inspections(events: float, has_covariates: bool) -> int:
    """An inspection within a bin sees H as straight there, which biases it by the bin's width
    squared. So bins narrow as the fourth root of the events, to keep that near one standard error
    where the hazard of "two-waves" is steepest. A curve given covariates rests on fewer events. A
    pass can cost the cube of the bins, which sets the most."""
    behind_one_curve = events / 2 if has_covariates else events
    return min(int(6.5 * behind_one_curve**0.25), 160)


def _growth(events: float) -> float:
    return float(max(events / _FEW_EVENTS, 1) ** 0.2)
