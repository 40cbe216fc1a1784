"""Samples made from a sample: reweighted, for one cause, moved in time, or summarised."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._schema.schema import Schema
from .._support.types import Floats, Indices
from .episodes import Episodes
from .weights import Weights

_SUMMARY_BINS = 2048
"""A summary's bins are far narrower than any bandwidth that a pilot or a check would use."""
_LARGEST_UNSUMMARISED = 20_000
"""A summary has up to about 6,000 times, so it would save little on fewer than this."""
_NOISE_BINS = 32
"""The bins in which the design effect is measured. They are narrower than any useful bandwidth, so
that the rows of a unit seldom share one by chance."""


def reweighted(sample: Episodes, factors: Floats, lightest: float) -> Episodes:
    """The sample with each weight multiplied by its factor, as sampling weights.

    Rows whose factors are at most `lightest` times the largest are left out. The new weights sum to
    their own effective size.
    """
    rows = np.flatnonzero(factors > lightest * factors.max())
    kept = sample.take(rows)
    factors = factors[rows]
    weights = kept.weights.times(factors)
    size = weights.sum() ** 2 / kept.weights.squared(factors**2).sum()
    scaled = weights * (size / weights.sum())
    return replace(
        kept,
        weights=replace(
            kept.weights, values=scaled, is_sampling=True, unit=1.0, stands_for=kept.weights.people
        ),
    )


def discounted(sample: Episodes) -> Episodes:
    """The sample with weights that count a unit's rows once, as far as they repeat each other.

    Smoothing must remove the noise from one short stretch of time to the next. Four copies of each
    row quadruple that, whereas a shared frailty hardly adds to it. Once the weights are divided by
    this design effect, selectors that know nothing of units see the right amount of noise.
    It cannot be measured so where events lie between inspections, which a unit's rows may share.
    """
    weights = sample.weights
    if not (weights.has_clusters and sample.n_events) or sample.has_intervals:
        return sample
    events = np.cumsum(sample.status if weights.people is None else sample.status * weights.people)
    entry = sample.origin if sample.entry is None else sample.entry
    shares = np.arange(1, _NOISE_BINS + 1) / _NOISE_BINS
    cuts = np.unique(sample.times[events.searchsorted(shares * events[-1])])
    bins = np.searchsorted(cuts, sample.times)
    together = apart = 0.0  # the squared residuals, summed by unit first and person by person
    for k, (start, end) in enumerate(zip([sample.origin, *cuts], cuts, strict=False)):
        exposure = np.maximum(np.minimum(sample.times, end) - np.maximum(entry, start), 0)
        if end <= start:  # events at the origin, to which every row is exposed alike
            exposure = 1 + exposure
        found = np.where(bins == k, sample.status, 0)
        residuals = found - exposure * (weights.each @ found / (weights.each @ exposure))
        together += np.sum(weights.by_unit(residuals) ** 2)
        apart += np.sum(weights.squared(residuals**2))
    effect = round(together / apart, 2) if together > apart > 0 else 1
    if effect == 1:
        return sample
    people = np.full(sample.n_rows, 1 / effect) if weights.is_sampling else None
    lighter = replace(
        weights, values=weights.each / effect, unit=weights.unit * effect, stands_for=people
    )
    return replace(sample, weights=lighter, original=sample.as_given)


def _reordered(sample: Episodes, order: Indices) -> Episodes:
    source = sample.source
    if source.rows is not None or source.keys is not None:
        source = replace(source, rows=source.positions()[order], keys=None)
    return replace(sample.take(order), source=source)


def joined(samples: Sequence[Episodes], no_entry: float = 0.0) -> Episodes:
    """The rows of several groups, one group after another, and so not sorted. Their weights are the
    caller's, and their rows are not linked into chains.

    If only some groups have entries, the rows of the others enter at `no_entry`.
    """

    def column(of: Callable[[Any], Any], blank: float = 0.0) -> Any:
        """None if every group lacks it. A group that lacks it alone takes the `blank`."""
        parts = [of(x) for x in samples]
        if all(part is None for part in parts):
            return None
        pairs = zip(parts, samples, strict=True)
        return np.concatenate([np.full(x.n_rows, blank) if y is None else y for y, x in pairs])

    first = samples[0]
    times = column(lambda x: x.times)
    values = column(
        lambda x: None if x.weights.values is None else x.weights.each * x.weights.unit, 1.0
    )
    ids = column(lambda x: x.weights.ids)
    return Episodes(
        times,
        column(lambda x: x.status),
        column(lambda x: x.covariates),
        replace(first.weights, rows=len(times), values=values, unit=1.0, ids=ids),
        first.schema,
        first.clock,
        entry=column(lambda x: x.entry, no_entry),
        left=column(lambda x: x.free_until) if any(x.has_intervals for x in samples) else None,
        causes=column(lambda x: x.causes),
        chances=column(lambda x: x.chances, 1.0),
        strata=first.strata and replace(first.strata, codes=column(lambda x: x.strata.codes)),
        is_reversed=first.is_reversed,
    )


def causes_in(sample: Episodes) -> list[int]:
    """The codes of the causes that occur."""
    assert sample.causes is not None
    return [k for k in np.flatnonzero(np.bincount(sample.causes)).tolist() if k]


def recurrent_causes(sample: Episodes) -> list[int]:
    """The codes of the causes after which somebody is at risk again."""
    if sample.chains is None or sample.causes is None:
        return []
    return [k for k in np.unique(sample.causes[~sample.chains.is_last]).tolist() if k]


def for_cause(sample: Episodes, cause: int) -> Episodes:
    """The sample with other causes taken as censorings, as a cause-specific hazard takes them."""
    assert sample.causes is not None
    original = sample.original and for_cause(sample.original, cause)
    own = replace(sample, status=(sample.causes == cause).astype(np.float64), original=original)
    if not sample.ties.exist:
        return own
    order = np.argsort(2 * sample.ties.index - own.status, kind="stable")  # events come first
    return _reordered(own, order)


def without_covariates(sample: Episodes) -> Episodes:
    if not sample.schema.names:
        return sample
    outset = sample.from_outset and without_covariates(sample.from_outset)
    no_columns = sample.covariates[:, :0]
    return replace(sample, covariates=no_columns, schema=Schema(), from_outset=outset)


def from_origin(sample: Episodes) -> Episodes:
    """The sample with time counted from its origin, at which all its rows must enter."""
    assert not sample.has_delayed_entry
    return replace(sample, times=sample.times - sample.origin, entry=None)


def _with_steps_as_intervals(sample: Episodes) -> Episodes:
    """Among intervals, a rounded time is one more: the step that ends then."""
    steps = sample.recording.step * sample.timed_events
    if not steps.any() and not sample.clock.resolution:
        return sample
    left = np.maximum(sample.free_until - steps, 0 if sample.entry is None else sample.entry)
    clock = replace(sample.clock, resolution=0.0)
    return replace(sample, left=left, clock=clock, original=sample.as_given)


def _lasting_a_step(exits: Floats, entries: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The exits and entries, counted in steps, with one step for each stay that would vanish.

    It is the step that ends at the exit, unless most of the rows that are followed then have only
    just entered, as at `start`. The short stays would have that step nearly to themselves, and its
    hazard would be that of rows chosen for leaving at once. So they join the others in the next.
    """
    is_short = exits == entries
    if not is_short.any():
        return exits, entries
    known, places = np.unique(np.append(exits, entries), return_inverse=True)
    ends, starts = np.split(places, 2)

    def present(counts: Floats) -> tuple[Floats, Floats]:
        """Of the other rows, those at risk up to each known step, and those who enter at it."""
        leaving, entering = (np.bincount(x, counts * ~is_short, len(known)) for x in (ends, starts))
        return np.append(0, np.cumsum(entering - leaving)[:-1]), np.asarray(entering, float)

    at_risk, entering = present(weights)
    is_empty = present(np.ones(len(weights)))[0] == 0  # sums of weights do not cancel exactly
    is_later = is_short & (is_empty | (entering > at_risk * (1 + 1e-9)))[starts]
    longer = np.where(is_later, exits + 1, exits)
    return longer, np.minimum(entries, longer - 1)


def on_grid(sample: Episodes) -> Episodes:
    """The sample as smoothers see it: at the nearest multiples of any declared resolution, or where
    events lie between inspections, with each rounded time as an interval."""
    if sample.from_outset is not None:
        sample = replace(sample, from_outset=on_grid(sample.from_outset))
    if sample.has_intervals:
        return _with_steps_as_intervals(sample)
    step = sample.clock.resolution
    rows = sample.n_rows
    if not step:
        return sample
    given = sample.times if sample.entry is None else np.append(sample.times, sample.entry)
    steps = np.round(given / step)
    if sample.entry is not None:
        steps = np.append(*_lasting_a_step(steps[:rows], steps[rows:], sample.weights.each))
    # 3 * 0.1 is not the caller's 0.3, so a multiple keeps any value that they gave it.
    multiples, places = np.unique(steps, return_inverse=True)
    grid = multiples * step
    is_exact = np.abs(given - steps * step) <= 1e-9 * step
    grid[places[is_exact]] = given[is_exact]
    order = np.lexsort([sample.status == sample.is_reversed, steps[:rows]])
    return replace(
        _reordered(sample, order),
        times=grid[places[order]],
        entry=None if sample.entry is None else grid[places[rows + order]],
        original=sample.as_given,
    )


def summary_of(sample: Episodes) -> Episodes:
    """A few thousand weighted rows that stand for a large sample, in pilots and checks."""
    if sample.entry is not None or len(sample.counts.time) <= _LARGEST_UNSUMMARISED:
        return sample
    counts = sample.counts.merged(sample.counts.fine_starts(_SUMMARY_BINS))
    weight = np.column_stack([counts.events, counts.censored]).ravel()
    times = np.repeat(counts.time, 2)
    status = np.tile([1.0, 0.0], len(counts.time))
    weights = Weights(len(weight), weight)
    if sample.weights.is_sampling:
        people = weight * np.repeat(counts.rows / counts.squares, 2)
        weights = replace(weights, is_sampling=True, stands_for=people)
    return Episodes(times, status, np.empty((len(times), 0)), weights).take(np.flatnonzero(weight))
