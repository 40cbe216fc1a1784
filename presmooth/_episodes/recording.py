"""How times were recorded: exactly, on a grid, or piled at the origin.

A recorded time stands for the step that ends then. Everything that a smoother must know of that
is answered here.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._numerics.kernels import Kernel
from .._support.problems import warn
from .._support.types import Floats
from .counts import Counts

_TOLERANCE, _MOST = 0.12, 0.8
"""A grid is regular if the share `_MOST` of its gaps are within `_TOLERANCE` of whole steps.
Calendar months pass, and chance seldom does: see `test_what_counts_as_a_grid`."""
_SEVERAL = 5
"""So many tied events, or regular gaps, are not the work of chance or of a few repeated rows."""
_VISIBLE_RIPPLE = 0.1
"""A ripple of more than this share of a curve's height could be mistaken for real peaks."""
_LARGE_CHANCE, _EVENTS_AT_A_VISIT = 0.25, 10
"""A chance of 0.25 in one step is an eighth below its rate, -log(0.75). A visit needs ten events
for its chance to be more than noise."""


@dataclass(frozen=True)
class Clock:
    """What the caller's input says of its times."""

    unit: str | None = None
    resolution: float | None = None
    """The step on which the caller says that times were recorded."""
    noise: float = 0.0
    """The furthest that a time was moved, to tie it with others that differed only by rounding."""


def _are_multiples(gaps: Floats, step: float) -> bool:
    misses = np.abs(gaps / step - np.maximum((gaps / step).round(), 1))
    return bool(np.mean(misses < _TOLERANCE) >= _MOST)


def _typical_step(gaps: Floats) -> float:
    """The lower quartile of the gaps, since a grid's empty places make long ones."""
    return float(np.partition(gaps, len(gaps) // 4)[len(gaps) // 4])


@dataclass(frozen=True)
class Recording:
    """How the times of one sample were recorded, as declared or as detected from their ties."""

    people: Counts
    """The counts without any sampling weights, so that ties are as they were recorded."""
    origin: float
    resolution: float | None
    """The step that the caller declared, or None to detect it."""

    @cached_property
    def step(self) -> float:
        """The step of the grid on which all events are recorded, or 0 if there is none.

        Most events must be tied. Unless the ties are heavy the gaps must also be regular, since
        repeated rows make ties too.
        """
        people = self.people
        if self.resolution is not None or people.events.max() <= 1:
            return self.resolution or 0.0
        occurs = people.events > 0
        events = people.events[occurs]
        gaps = np.diff(people.time[occurs])
        if len(gaps) == 0 or events[events > 1].sum() < events.sum() / 2:
            return 0.0
        step = _typical_step(gaps)
        is_regular = _are_multiples(gaps, step)
        if len(gaps) < _SEVERAL:  # so few look regular by chance, so the censorings must agree
            is_regular &= _are_multiples(np.diff(people.time), step)
        if is_regular:
            return step
        if events.mean() < _SEVERAL:
            return 0.0
        finest = float(gaps.min())  # a few events among heaps may show a finer grid
        return finest if _are_multiples(np.diff(people.time), finest) else step

    @cached_property
    def has_atom(self) -> bool:
        """Whether the events at the origin are a jump in S: too many to be the start of a rate."""
        people = self.people
        if people.time[0] != self.origin:
            return False
        within_a_step = np.searchsorted(people.time, self.origin + 1.5 * self.step)
        events = people.events[0]
        # Less two standard deviations, they must still be twice those of the next step.
        return bool(events - 2 * np.sqrt(events) > 2 * people.events[1:within_a_step].sum())

    @property
    def has_real_jumps(self) -> bool:
        """Whether the recorded times' true S has steps, which smoothing would misplace."""
        return bool(self.step) or self.has_atom

    @property
    def shortest_window(self) -> float:
        """The half-width at which no kernel here shows the grid. With few distinct times,
        that may be wider than their range."""
        return 2 * self.step

    @property
    def margins(self) -> tuple[float, float]:
        """How far after the origin, and after the last time, smoothed jumps start and end.

        On a grid, each jump stands for half a step on either side.
        """
        half = self.step / 2
        people = self.people
        if not half or self.has_atom:
            return half, half
        first_event = float(people.time[np.argmax(people.events > 0)])
        return min(half, first_event - self.origin - half), half

    def without_atom(self, jumps: Floats) -> Floats:
        """The jumps at the distinct times, with 0 for any atom, which belongs to no rate."""
        return np.append(0, jumps[1:]) if self.has_atom else jumps

    def as_chance(self, hazard: Floats) -> Floats:
        """A rate as the chance of an event in one step, over the step, which is what a kernel
        estimates. The two differ much in the last years of a life table."""
        return -np.expm1(-self.step * hazard) / self.step if self.step else hazard

    def next_recorded(self, t: Floats) -> Floats:
        """For each t, the next time that holds events."""
        people = self.people
        times = people.time[people.events > 0]
        return times[np.minimum(np.searchsorted(times, t), len(times) - 1)]

    def describe(self) -> str:
        if self.resolution is not None:
            return f"resolution {self.step:.4g}, as given" if self.step else "none, as given"
        return f"resolution {self.step:.4g}, detected" if self.step else ""

    def warn_of_long_steps(self, chances: Floats) -> None:
        """Warn if over a quarter of the events end long steps, each with a large chance of one.

        A kernel hazard spreads each step's chance of an event. Over steps of unequal length, that
        chance falls short of the rate by unequal amounts, and no bandwidth spans them all.
        """
        if not self.step:
            return
        occurs = self.people.events > 0
        events = self.people.events[occurs]
        gaps = np.diff(self.people.time[occurs], prepend=0)
        is_long = (gaps > (2 - _TOLERANCE) * self.step) & (chances[occurs] > _LARGE_CHANCE)
        is_long[0] = False  # a wait for the first event is no step
        if events[is_long & (events >= _EVENTS_AT_A_VISIT)].sum() > events.sum() / 4:
            warn(
                "events are recorded at uneven intervals, with many in the long ones, which a "
                "kernel hazard cannot follow; use mode 'spline'. If events were found at visits, "
                "pass the visit before each as times, and the visit itself as right="
            )

    def warn_of_ripple(self, kernel: Kernel, smoothing: float) -> None:
        """Warn if the bandwidth is so narrow that f or h has a peak at each time of the grid."""
        step = self.step
        if step and kernel.ripple(smoothing / step) > _VISIBLE_RIPPLE:
            warn(
                f"events are recorded on a grid of about {step:.4g}, and the smoothing bandwidth, "
                f"{smoothing:.4g}, is too narrow for it, so the curve has a peak at each grid "
                f"time; use mode 'spline', or a bandwidth of at least {self.shortest_window:.4g}"
            )
