"""The "auto" bandwidths for f and h of one population: one b1, and a b2 for each time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...._episodes.episodes import Episodes
from ...._hazard.bins import Bins
from ...._model import Criterion, Selection
from ...._native import core
from ...._numerics.boundary import in_gaps
from ...._numerics.grids import even, geometric
from ...._numerics.varying import PARTS, Course, Peaks, RiskWeighted, VaryingKernel
from ...._options.control import Control, has_q_weight
from ...._support.problems import refuse_oversized
from ...._support.types import Floats
from ...nearest import SplineTarget, judged_stretch
from ...search import require_positive, warn_above_cap, warn_at_edge
from ..fit import ProbabilityFit
from ..risk_weighted import risk_weighted

_LOSS = "squared distance from the spline, with a charge for noise"
_AXES = ("presmoothing", "smoothing")
_RUNGS = 20
"""The default candidates for b2. Neighbours then differ by about a third."""
_WIDEST = 4
"""The widest of them, in lengths of follow-up. It gives the two ends nearly the same weight, as a
constant hazard needs: see `test_a_constant_hazard_is_nearly_flat`."""
_NARROWEST = 1 / 40
"""The narrowest is at most this share of follow-up, and less where events crowd."""
_NOISE_CHARGE = 0.25
"""The spline shares the data's noise, so a narrow kernel is nearer to it than to the truth. This
share of the variance is added for that: see `test_the_bandwidth_does_not_chase_noise`."""
_NOISE_ALLOWED = 2.5
"""A squared distance beyond so many variances is a bias, and every wider kernel is charged with it
too. One could otherwise cross the spline by luck, where a peak and the plain beyond it cancel, and
leave a false bump: see `test_no_wide_kernel_is_chosen_by_luck`. Much less takes noise for bias."""
_STIFFNESS = 0.005
"""The price of the mean squared slope of log b2, over the mean relative loss, with follow-up as the
unit of time. Errors in the `hazard` study change by a few percent from half of this to twice.
With far less, b2 leaps about to follow the noise: see `test_the_course_is_steady`."""
_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16
"""The weights that round off the steps of the path, each of which would be a kink in the curve."""
_NEGLIGIBLE = 1e-6
"""A distance below this share of the spline's height is none. It keeps relative losses finite."""
_MUCH_FURTHER = 20
"""An edge of the user's grid matters if it leaves the curve this many times further off."""
_MOST_TIMES = 512
"""With more, jumps are gathered into cells, so that a candidate's cost does not grow with the rows.
Each cell is half of one of the pilot's bins."""


def nearest_to_spline(
    fit_at: Callable[[float], ProbabilityFit], presmoothing: Floats | None, given: Floats | None
) -> Selection:
    """The b1 and the course of b2 that bring f or h nearest to the spline's. `fit_at` gives the
    curve at a b1, `presmoothing` any candidates for that, and `given` any for b2."""
    first_axis = np.zeros(1) if presmoothing is None else presmoothing
    losses = _Losses([fit_at(b1) for b1 in first_axis])
    t = losses.t
    lengths = np.gradient(t) if len(t) > 1 else np.ones(1)
    shares = lengths / lengths.sum()
    ladder = losses.own_ladder if given is None else losses.allowed(given)
    table = losses(ladder)
    least = table.min(axis=1) @ shares
    first = int(least.argmin())

    course = Course(ladder, t, _smooth_path(table[first], ladder))
    middle = round(float(np.median(course.places)))
    if given is not None:
        own_least = np.min(losses(losses.own_ladder).min(axis=1) @ shares)
        if least[first] > _MUCH_FURTHER * own_least:
            warn_at_edge("smoothing", ladder, ladder[middle], losses.widest)

    widths = course(t)
    if presmoothing is None:
        criterion = Criterion(
            _LOSS, _AXES[1:], (ladder,), table[0] @ shares, (middle,), (t, widths)
        )
    else:
        criterion = Criterion(
            _LOSS, _AXES, (first_axis, ladder), table @ shares, (first, middle), (t, widths)
        )
    low, high = f"{widths.min():.4g}", f"{widths.max():.4g}"
    return Selection(
        np.array([min(first_axis[first], losses.cap), ladder[middle]]),
        criterion=criterion,
        remark=f"smoothing varies from {low} to {high}" if low != high else "",
        varying=VaryingKernel(losses.kernel, losses.boundary, course, losses.peaks),
    )


def _smooth_path(losses: Floats, ladder: Floats) -> Floats:
    """A place on the ladder for each time, given the losses of each rung at each. They count
    relative to the least at their time, so that a low stretch of the curve matters as a high one
    does."""
    relative = losses / losses.min(axis=0)
    levels = np.log(ladder) * (np.sqrt(_STIFFNESS) * losses.shape[1])
    path = core.cheapest_path(relative.T, levels)
    return np.convolve(
        path[np.arange(-2, len(path) + 2).clip(0, len(path) - 1)], _BINOMIAL, "valid"
    )


def _judged_times(sample: Episodes, control: Control, bins: Bins) -> Floats:
    """Times that crowd as the pilot's bins do, where the events are. They run to the last time,
    unless q_weight is set."""
    start, end = bins.edges[0], sample.last
    if has_q_weight(control):
        start, end = judged_stretch(sample, control)
    edges = np.delete(bins.edges, [bins.peaks - 1, bins.peaks])  # which crowd around each peak
    edges = np.union1d(edges.clip(start, end), [start, end])
    places = even(0, len(edges) - 1, control.length_grid_ise // 2 + 1)
    t = np.interp(places, np.arange(len(edges)), edges)
    t[1:-1] = (t[:-2] + 2 * t[1:-1] + t[2:]) / 4  # two that nearly met would let b2 jump
    if bins.grid is not None:
        t = bins.grid.last_by(t).clip(bins.grid.times[1])
        t = t[np.diff(t, prepend=-np.inf) > bins.step / 2]
    return t


class _Losses:
    """Called with candidates for b2, it gives their losses, shaped (b1, b2, times)."""

    def __init__(self, fits: list[ProbabilityFit]) -> None:
        sample, request = fits[0].sample, fits[0].request
        self.sample, self.kernel, self.control = sample, fits[0].kernel, request.control
        estimand, recording, pilot = request.estimand, sample.recording, SplineTarget(sample)
        self.cap = self.control.k * float(sample.last - sample.times[0])
        self.boundary, self.floor = fits[0].boundary(request.bound), recording.shortest_window
        peaks = np.empty(0)
        if request.bound == "auto":
            self.boundary, self.floor = risk_weighted(sample, pilot.bins), recording.step
            peaks = pilot.bins.edges[pilot.bins.peaks]

        t = _judged_times(sample, self.control, pilot.bins)
        self.own_ladder = self._ladder(t)
        first = sample.origin + sum(recording.margins)
        self.peaks = Peaks(peaks, recording.step or self.own_ladder[0], recording.step, first)
        is_smooth = np.all(np.abs(t - peaks[:, None]) > self.peaks.width / 2, axis=0)
        is_smooth &= ~in_gaps(sample.risk.gaps, t)
        self.t = t = t[is_smooth] if is_smooth.any() else t

        self.target = pilot.at(estimand, t)
        # What turns the kernel's height into the weight of one event.
        self.per_event = pilot.spline.survival(t) if estimand.is_of_survival else np.ones(len(t))
        if not estimand.is_of_survival:
            if not sample.has_recurrences:
                self.target = recording.as_chance(self.target)
            recording.warn_of_long_steps(sample.counts.events / sample.risk.sizes)
        if request.bound != "auto":
            self.per_event /= np.maximum(sample.risk.followed(t), 1)

        time, self.coarse = sample.counts.time, self.boundary
        self.masses = [self.boundary.masses(time, x.jumps(estimand, request.bound)) for x in fits]
        self.cells = np.zeros(len(t))
        if len(time) > _MOST_TIMES:
            self._gather(pilot.spline.time[::2] + recording.step / 2)

    def _gather(self, cuts: Floats) -> None:
        """Spread the masses, and the time at risk, evenly between the cuts."""
        start, end = np.add([self.sample.origin, self.sample.last], self.boundary.margins)
        cuts = np.union1d(cuts.clip(start, end), [start, end])
        lengths = np.diff(cuts)
        self.cells = lengths[cuts[1:-1].searchsorted(self.t)]
        places, parts = (cuts[:-1, None] + lengths[:, None] * PARTS).ravel(), len(PARTS)
        for k, (time, masses) in enumerate(self.masses):
            so_far = np.append(0, np.cumsum(masses))
            ends = np.append(time.searchsorted(cuts[1:-1], "right"), len(time))
            self.masses[k] = places, np.repeat(np.diff(so_far[ends], prepend=0) / parts, parts)
        if isinstance(self.coarse, RiskWeighted):
            self.coarse = replace(self.coarse, at_risk=self.coarse.at_risk.averaged(cuts))

    @property
    def widest(self) -> float:
        """A k below 1 is a cap. The published kernels for the two ends must not overlap."""
        span = self.sample.last - self.sample.origin
        widest = self.cap if self.control.k < 1 else _WIDEST * span
        return max(min(widest, span / 2) if self.boundary.kind == "both" else widest, self.floor)

    def _ladder(self, t: Floats) -> Floats:
        """The default candidates. The narrowest window holds three of the judged times, where
        those are closest."""
        span = self.sample.last - self.sample.origin
        crowded = 1.5 * np.min(t[6:] - t[:-6], initial=span) / 6
        narrowest = max(min(span * _NARROWEST, crowded, self.widest / 10), self.floor)
        return np.unique(geometric(narrowest, self.widest, _RUNGS))

    def allowed(self, given: Floats) -> Floats:
        """The user's candidates, in order and held to the widest. Those that would show a grid are
        passed over, unless all would."""
        grid = given[given > 0] if given.any() else given
        require_positive("the smoothing grid in grid_bw", grid)
        warn_above_cap("smoothing", grid, self.widest)
        grid = np.unique(np.minimum(grid, self.widest))
        return grid[grid >= min(self.floor * (1 - 1e-9), grid[-1])]

    def __call__(self, ladder: Floats) -> Floats:
        size = len(ladder) * (50 * len(self.t) + len(ladder))
        refuse_oversized(size, "the selector", "shorten grid_bw, or lower length_grid_ise")
        t, width = np.tile(self.t, len(ladder)), np.repeat(ladder, len(self.t))
        rows, centres = self.coarse.polynomials(self.kernel, t, width), self.coarse.centres(t)
        sums = [
            np.einsum("tk,tk->t", rows, core.window_moments(*x, centres, width, rows.shape[1]))
            for x in self.masses
        ]
        curves = np.maximum(sums / width, 0).reshape(len(sums), len(ladder), -1)
        # A curve's variance is close to its height times the weight of an event at its own time.
        event = self.per_event * np.abs(rows[:, 0] / width).reshape(len(ladder), -1)
        distance = (curves - self.target) ** 2
        by_chance = _NOISE_ALLOWED * event * np.maximum(curves, self.target)
        is_resolved = ladder[:, None] > self.cells  # a narrower kernel shows only the gathering
        bias = np.maximum.accumulate(np.where(is_resolved, distance - by_chance, 0), axis=1)
        losses = np.maximum(distance, bias) + _NOISE_CHARGE * event * self.target
        return np.asarray(losses + (_NEGLIGIBLE * (self.target.max() or 1)) ** 2)
