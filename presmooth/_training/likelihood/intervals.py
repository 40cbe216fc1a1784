"""Events whose intervals span several bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._hazard.bins import Bins
from ..._support.types import Floats, Indices


@dataclass(frozen=True)
class Intervals:
    """Counts of events in (left, right], in ascending order of group.

    The ends are places among the bins: bin k runs from k to k + 1, and bin 0 is the first instant.
    """

    groups: Indices
    counts: Floats
    left: Floats
    right: Floats
    widths: Floats
    """The length of each bin in the unit of a tally. That of the first instant is 1 if it has exact
    events, and otherwise 0."""

    @classmethod
    def of(
        cls, groups: Indices, counts: Floats, left: Floats, right: Floats, bins: Bins
    ) -> Intervals:
        """From the times of the ends. One that starts at the origin takes in the first instant.

        A group's intervals that start in one bin and end in one become one, at their mean ends.
        That loses no more than taking the hazard as constant within a bin does.
        """
        size = len(bins.edges)
        left, right = (np.interp(x, bins.edges, np.arange(1, size + 1)) for x in (left, right))
        left = np.where(left > 1, np.minimum(left, right - 1e-7), 0)  # so that it has a length
        keys = (groups * size + left.astype(np.intp)) * size + np.ceil(right).astype(np.intp) - 1
        keys, places = distinct_keys(keys, (int(groups.max()) + 1) * size**2)
        widths = np.append(1 if bins.events[0] else 0, np.diff(bins.edges) / bins.span)
        totals = np.asarray(np.bincount(places, counts), float)
        left, right = (np.bincount(places, counts * x) / totals for x in (left, right))
        return cls(keys // size**2, totals, left, right, widths)

    def of_groups(self, run: slice) -> Intervals:
        """Those of a run of groups, which are numbered afresh."""
        own = slice(*np.searchsorted(self.groups, [run.start, run.stop]))
        groups = self.groups[own] - run.start
        return Intervals(groups, self.counts[own], self.left[own], self.right[own], self.widths)

    @property
    def last_bin(self) -> int:
        return int(np.ceil(self.right.max(initial=1) - 1e-9)) - 1

    def lengths(self) -> Floats:
        """The length of each interval after the first instant, in the unit of a tally."""
        edges = np.append([0, 0], np.cumsum(self.widths[1:]))
        places = np.arange(len(edges))
        return np.asarray(
            np.interp(self.right, places, edges) - np.interp(self.left, places, edges)
        )


def distinct_keys(keys: Indices, bound: int) -> tuple[Indices, Indices]:
    """The distinct keys, which are below the bound, and each key's place among them."""
    if bound > 4 * len(keys):
        return np.unique(keys, return_inverse=True)
    is_used = np.bincount(keys) > 0  # counting then beats sorting
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[keys]


def spread_evenly(left: Floats, right: Floats, weights: Floats, t: Floats) -> Floats:
    """The weight of the events by each sorted time t, if each is spread evenly over its interval.

    An interval adds a ramp, which is the difference of two hinges. All start at t[0] or later, and
    none is taken as shorter than a millionth of the span, so that the hinges do not cancel.
    """
    left = np.minimum(left, right - 1e-6 * (t[-1] - t[0]))
    slopes = weights / (right - left)
    total = np.zeros(len(t))
    for ends, sign in ((left, 1), (right, -1)):
        places = np.searchsorted(t, ends)
        slope = np.cumsum(np.bincount(places, slopes, len(t) + 1))[:-1]
        moment = np.cumsum(np.bincount(places, slopes * (ends - t[0]), len(t) + 1))[:-1]
        total += sign * (slope * (t - t[0]) - moment)
    return np.asarray(np.maximum.accumulate(total.clip(0)))


def made_concave(information: Floats, in_time: Floats, excess: Floats) -> Floats:
    """The observed information without the upward curvature that intervals can give it.

    `excess` is each bin's residual less its exact events, which is the upward curvature in that
    bin's log rate. It is removed bin by bin from the first coefficients, whose functions of time
    alone are `in_time`, shaped (functions, bins). Left to cancel the true curvature, that noise
    makes a rough baseline seem likely at one step and not at the next, and with one look at each
    row a twentieth of the fits never settle.

    Effects that change over time may still leave negative eigenvalues. Their signs are reversed,
    since at 0 Newton's steps overshoot, and a fit takes twice as many passes.
    """
    own = slice(len(in_time))
    information = information.copy()
    information[own, own] += in_time * excess.clip(0) @ in_time.T
    if len(in_time) == len(information):
        return information
    from scipy.linalg import eigh  # which can find the few that are negative without the rest

    rounding = 1e-13 * information.diagonal().max()
    values, vectors = eigh(information, check_finite=False, subset_by_value=(-np.inf, -rounding))
    return np.asarray(information - 2 * vectors * values @ vectors.T)
