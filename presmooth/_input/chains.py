"""Finds the rows of one id that follow each other, and so are one person's."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._support.problems import warn
from .._support.types import Floats, Indices

_BEYOND_CHANCE = 1e-9
"""Thirty pairs reach this. It is so small because a cluster's members need not be alike."""


def _matches(
    ending: Indices, entering: Indices, times: Floats, entry: Floats, keys: list[NDArray[np.number]]
) -> tuple[Indices, Indices]:
    """Pairs of a row that ends and one that enters then, with the same keys. Where several could
    pair, they do so in the order given."""
    rows, is_entry = (
        np.append(ending, entering),
        np.arange(len(ending) + len(entering)) >= len(ending),
    )
    columns = [np.append(times[ending], entry[entering]), *(key[rows] for key in keys)]
    order = np.lexsort(columns)
    rows, is_entry, is_new = rows[order], is_entry[order], np.arange(len(rows)) == 0
    for column in columns:
        is_new[1:] |= np.diff(column[order]) != 0
    run, places = np.cumsum(is_new) - 1, np.arange(len(rows))
    ends = np.bincount(run, ~is_entry).astype(np.intp)[run]
    is_paired = is_entry & (places - np.flatnonzero(is_new)[run] < 2 * ends)
    return rows[(places - ends)[is_paired]], rows[is_paired]


def _ends_of_chains(links: Indices) -> Indices:
    """Where following the links from each row ends, at a row that links to itself."""
    while (links != (further := links[links])).any():
        links = further
    return links


def link_rows(
    rows: Indices,
    ids: Indices,
    times: Floats,
    status: Floats,
    entry: Floats,
    traits: list[NDArray[np.number]],
) -> tuple[Indices, Indices]:
    """Among those rows: the last piece of each, and the row that follows each; or else -1.

    A row was only split if it ends without an event and the next has the same `traits`, which are
    its group, stratum, covariates and weight. Pieces are joined before any other rows are linked.
    """
    last, following = np.arange(len(times)), np.full(len(times), -1)
    earlier, later = _matches(rows[status[rows] == 0], rows, times, entry, [*traits, ids])
    last[earlier] = later
    last = _ends_of_chains(last)
    whole, first = rows[last[rows] == rows], np.setdiff1d(rows, later, assume_unique=True)
    by_status = whole[np.argsort(status[whole] != 0, kind="stable")]
    earlier, later = _matches(by_status, first, times, entry, [ids])
    following[earlier] = last[later]
    return last, following


def are_clusters(rows: Indices, ids: Indices, times: Floats, entry: Floats) -> bool:
    """Whether any id is at risk twice at once. If none is, each id is a person, whatever gaps lie
    between their rows."""
    in_order = rows[np.lexsort([entry[rows], ids[rows]])]
    earlier, later = in_order[:-1], in_order[1:]
    return bool(np.any((ids[earlier] == ids[later]) & (entry[later] < times[earlier])))


def member_codes(following: Indices) -> Indices:
    """A code for each row, which the rows of one member of a cluster share.

    One member may well enter after another has left, so only the rows that `following` links are
    one person's.
    """
    return _ends_of_chains(np.where(following < 0, np.arange(len(following)), following))


def warn_if_entry_is_missing(ids: Indices, times: Floats, status: Floats) -> None:
    """Warn of rows without `entry` that seem to be stretches of one person's follow-up.

    A person's event ends their last row. Among the k like members of a cluster, a lone event
    outlasts all the others with a chance of about 1 / k, and less if follow-up has a fixed end.
    No stretch ends at time 0.
    """
    occurs = status > 0
    sizes = np.bincount(ids)
    if -np.log(sizes[ids[occurs]]).sum() > np.log(_BEYOND_CHANCE) or not times.all():
        return
    first_event = np.full(len(sizes), np.inf)
    np.minimum.at(first_event, ids[occurs], times[occurs])
    if np.bincount(ids[times >= first_event[ids]]).max() == 1:
        warn(
            "ids have several rows, and only the last of each ever has an event, as in start-stop "
            "data. Without entry, every row is at risk from time 0, which overstates survival; "
            "pass each row's start as entry, or if the rows are clusters, a column of zeros"
        )
