"""A kernel for f and h whose bandwidth varies with time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from typing_extensions import override

from .._support.types import Floats
from .boundary import Boundary
from .kernels import PolynomialKernel
from .smoothing import signed_rate
from .windows import past_window, window_moments

PARTS = (np.arange(4) + 0.5) / 4
"""A jump that stands for a stretch of time is shared among these places in it. A kernel as wide as
the stretch then has less ripple than `Recording.shortest_window` leaves on a grid."""
_UNDERSMOOTHING = 0.7
"""Limits start from this share of each bandwidth, which was chosen to follow the spline and so
shares its misses. See `test_limits_hold_in_a_trough`."""
_WIDEST_FOR_LIMITS = 0.5
"""Nor do they start from more than this share of follow-up. Beyond it the bias no longer grows as
the bandwidth squared, so it cannot be cancelled: see `test_limits_hold_where_the_hazard_bends`."""
_LEAST_RIDGE = 1e-6
"""This adds no bias, and keeps a line defined where time at risk fills a sliver of a window."""


@dataclass(frozen=True)
class AtRisk:
    """A step function of time, which is continuous from the left and 0 outside its knots."""

    knots: Floats
    levels: Floats
    """Its value up to each knot, and then the 0 after the last."""

    @classmethod
    def of(cls, knots: Floats, drops: Floats) -> AtRisk:
        """From what leaves just after each time, in any order. What enters is negative."""
        if np.any(knots[1:] < knots[:-1]):
            order = np.argsort(knots, kind="stable")
            knots, drops = knots[order], drops[order]
        levels = np.zeros(len(knots) + 1)
        np.cumsum(drops[:0:-1], out=levels[-2:0:-1])
        return cls(knots, levels)

    def __call__(self, t: Floats) -> Floats:
        if np.array_equal(t, self.knots[1:]):  # the distinct times of a plain sample need no search
            return self.levels[1:-1]
        return self.levels[self.knots.searchsorted(t)]

    @cached_property
    def drops(self) -> Floats:
        return self.levels[:-1] - self.levels[1:]

    def without(self, starts: Floats, ends: Floats) -> AtRisk:
        """This function, but 0 from each of the sorted starts to its end, inclusive."""
        starts = np.nextafter(starts, -np.inf)
        knots = np.union1d(self.knots, [starts, ends])
        is_out = starts.searchsorted(knots) > ends.searchsorted(knots)
        return AtRisk(knots, np.append(np.where(is_out, 0, self(knots)), 0))

    def averaged(self, cuts: Floats) -> AtRisk:
        """Its means between sorted cuts."""
        cuts = np.union1d(cuts.clip(*self.knots[[0, -1]]), self.knots[[0, -1]])
        area = np.diff(self.knots, prepend=self.knots[0])
        np.multiply(area, self.levels[:-1], out=area).cumsum(out=area)
        means = np.diff(np.interp(cuts, self.knots, area)) / np.diff(cuts)
        return AtRisk(cuts, np.concatenate([[0], means, [0]]))

    def moments(self, kernel: PolynomialKernel, t: Floats, width: Floats | float) -> Floats:
        """The integrals of K, u K and u^2 K times this function at t - u width, in rows."""
        result = np.outer([1, 0, kernel.variance], self.levels[past_window(self.knots, t, width)])
        table = kernel.upper_moments
        for places, moments in window_moments(self.knots, self.drops, t, width, table.shape[1]):
            result[:, places] += table @ moments.T
        return result


@dataclass(frozen=True, kw_only=True)
class RiskWeighted(Boundary):
    """The local linear kernel of a fit in which each time counts by the weight at risk then.

    For h that is a line fitted to events over exposure, so the last of them count no more than any.
    """

    at_risk: AtRisk
    step: float
    """That of the grid on which times are recorded, or 0."""
    ridge: float
    """What is added to the mean of u^2 in a window, to shrink the line's slope."""

    @override
    def local_linear(self, kernel: PolynomialKernel, t: Floats, width: Floats | float) -> Floats:
        moments = self.at_risk.moments(kernel, t, width)
        mass = np.where(moments[0] > 0, moments[0], np.inf)
        moments /= mass
        moments[2] += self.ridge
        return kernel.local_linear_coefficients(moments) / mass[:, None]

    def _places(self, time: Floats) -> list[Floats]:
        """Where the equal parts of the jumps at these times lie."""
        if not self.step:
            return [time]
        first = np.maximum(time - self.step / 2, self.origin + self.margins[0])
        last = np.minimum(time + self.step / 2, self.last + self.margins[1])
        return [first + (last - first) * part for part in PARTS]

    @override
    def masses(self, time: Floats, jumps: Floats) -> tuple[Floats, Floats]:
        if self.step:
            places = np.concatenate(self._places(time[jumps > 0]))
            order, parts = np.argsort(places, kind="stable"), len(PARTS)
            time, jumps = places[order], np.tile(jumps[jumps > 0] / parts, parts)[order]
        return time, jumps * self.at_risk(time)

    @override
    def heights(self, rows: Floats, t: Floats, time: Floats, width: Floats | float) -> Floats:
        places, unweighted = self._places(time), super().heights
        total = sum(unweighted(rows, t, x, width) * self.at_risk(x) for x in places)
        return np.asarray(total / len(places))


@dataclass(frozen=True)
class Course:
    """A bandwidth at each time, as a place on a ladder of fixed ones. Between two rungs, a curve is
    the weighted mean of those at both, so that every sum is at a fixed bandwidth."""

    ladder: Floats
    time: Floats
    places: Floats
    """The number of the rung at each of those times, or a fraction between two."""

    def __call__(self, t: Floats) -> Floats:
        widths, shares = self.rungs(t)
        return np.asarray(np.prod(widths**shares, axis=0))

    def rungs(self, t: Floats) -> tuple[Floats, Floats]:
        """The two bandwidths around each t, and their shares. Both are shaped (2, times)."""
        place = np.interp(t, self.time, self.places).clip(0, len(self.ladder) - 1)
        below, above = np.floor(place), np.ceil(place)
        widths = self.ladder[np.array([below, above], np.intp)]
        return widths, np.array([1 - (place - below), place - below])


@dataclass(frozen=True)
class Peaks:
    """Times with far more events than a smooth hazard gives. They are left out of the smoothing,
    and each is drawn as a triangle that holds its jump."""

    time: Floats
    width: float
    """Half of a triangle's base."""
    step: float
    """The stretch for which each stands, and of which the smooth curve must be cleared."""
    first: float
    """The first time of the grid. Its value holds from the origin."""

    def triangle(self, peak: float, t: Floats) -> Floats:
        return np.maximum(1 - np.abs(np.maximum(t, self.first) - peak) / self.width, 0) / self.width

    def share_left(self, t: Floats) -> Floats | float:
        """What remains of the smooth curve."""
        return np.maximum(1 - self.step * sum(self.triangle(x, t) for x in self.time), 0)


@dataclass(frozen=True)
class VaryingKernel:
    """All that turns the jumps of 1 - S or of H into an "auto" f or h."""

    kernel: PolynomialKernel
    boundary: Boundary
    course: Course
    peaks: Peaks

    def for_limits(self) -> VaryingKernel:
        """The rougher kernel from which limits start."""
        boundary, ladder = self.boundary, self.course.ladder
        if isinstance(boundary, RiskWeighted):
            boundary = replace(boundary, ridge=_LEAST_RIDGE)
        widest = _WIDEST_FOR_LIMITS * (boundary.last - boundary.origin)
        narrowed = np.maximum(np.minimum(_UNDERSMOOTHING * ladder, widest), ladder[0])
        return replace(self, boundary=boundary, course=replace(self.course, ladder=narrowed))

    def weights(self, t: Floats, time: Floats, scale: float) -> Floats:
        """As `Boundary.weights`, with every bandwidth times `scale`."""
        total = sum(
            share * self.boundary.weights(self.kernel, t, time, scale * width)
            for width, share in zip(*self.course.rungs(t), strict=True)
        )
        total = total * self.peaks.share_left(t)
        for peak in self.peaks.time:
            total += np.where(time == peak, self.peaks.triangle(peak, t), 0)
        return np.asarray(total)

    def rate(self, time: Floats, jumps: Floats, t: Floats) -> Floats:
        """The curve at t, from the jumps at distinct times."""
        widths, shares = self.course.rungs(t)
        boundary, peaks = self.boundary, self.peaks
        masses = boundary.masses(time, jumps)
        at_rungs = signed_rate(*masses, self.kernel, boundary, np.tile(t, 2), widths.ravel())
        rate = np.sum(shares * at_rungs.reshape(2, -1), axis=0).clip(0) * peaks.share_left(t)
        for peak, jump in zip(peaks.time, jumps[time.searchsorted(peaks.time)], strict=True):
            is_followed = (t >= boundary.origin) & (t <= boundary.last)
            rate += np.where(is_followed, jump * peaks.triangle(peak, t), 0)
        return np.asarray(rate)
