"""Finds the rows of one id that follow each other, and so are one person's."""

from __future__ import annotations

from dataclasses import replace
from math import lgamma, log

import numpy as np
from numpy.typing import NDArray

from .._episodes.chains import Chains
from .._episodes.episodes import Episodes
from .._support.types import Floats, Indices

_BY_CHANCE = 0.05
"""Rows that clusters would give more rarely than this may be start-stop rows. Five people with two
rows each reach it. It is so large because a false alarm costs only one argument."""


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


def linked(table: Episodes, rows: Indices, groups: list[Indices]) -> tuple[Episodes, Indices]:
    """The table with each split row made whole in its last piece, and the rows that remain."""
    ids, weights = table.weights.ids, table.weights.values
    if ids is None or table.entry is None:
        return table, rows
    traits = [*groups, *table.covariates.T, *([] if weights is None else [weights])]
    has_clusters = are_clusters(rows, ids, table.times, table.entry)
    last, following = link_rows(
        rows, ids, table.times, table.status, table.entry, traits, has_clusters
    )
    entry, whole = table.entry.copy(), rows[last[rows] == rows]
    np.minimum.at(entry, last[rows], table.entry[rows])
    if has_clusters and table.left is not None:  # such events cannot recur: another member enters
        following[table.status > 0] = -1
    persons = member_codes(following) if has_clusters else ids
    table = replace(
        table,
        entry=entry if entry[whole].any() or len(whole) == len(rows) else None,
        chains=Chains(following >= 0, persons, np.arange(table.n_rows)),
        source=replace(table.source, last_pieces=last),
    )
    return table, whole


def link_rows(
    rows: Indices,
    ids: Indices,
    times: Floats,
    status: Floats,
    entry: Floats,
    traits: list[NDArray[np.number]],
    has_clusters: bool,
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
    if has_clusters and len(later):
        # Several members may end and enter at once. Each keeps the traits, such as sex, that can
        # be kept with no fewer links and no more recurrences. One cluster rules out most others.
        keys: list[NDArray[np.number]] = [ids]
        is_tried = ids == ids[later[0]]
        tried = by_status[is_tried[by_status]], first[is_tried[first]]
        for trait in traits:
            if len(_matches(*tried, times, entry, [*keys, trait])[1]) < is_tried[later].sum():
                continue
            pairs = _matches(by_status, first, times, entry, [*keys, trait])
            if len(pairs[1]) == len(later) and status[pairs[0]].sum() == status[earlier].sum():
                keys.append(trait)
                earlier, later = pairs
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


def refuse_start_stop_rows(ids: Indices, times: Floats, status: Floats) -> None:
    """Refuse rows without `entry` that may be stretches of one person's follow-up.

    No such stretch ends at time 0, or when another of the same person does.
    """
    sizes = np.bincount(ids)
    if sizes.max() == 1 or not times.all():
        return
    log_chance = min(
        _log_chance_of_last_rows(ids, times, status, sizes),
        _log_chance_of_order(ids, times, sizes),
    )
    if log_chance < log(_BY_CHANCE) and not _has_ties_within(ids, times):
        raise ValueError(
            "the rows of each id look like start-stop rows, but without entry every row would be "
            "at risk from time 0; pass each row's start as entry. If all rows do start at 0, as "
            "in a litter or a site, say so with a column of zeros as entry"
        )


def _has_ties_within(ids: Indices, times: Floats) -> bool:
    order = np.lexsort([times, ids])
    return bool(np.any((np.diff(ids[order]) == 0) & (np.diff(times[order]) == 0)))


def _log_chance_of_last_rows(ids: Indices, times: Floats, status: Floats, sizes: Indices) -> float:
    """The log of the chance in clusters that each id's last row stands out as it does; else 0.

    It stands out if no other row has an event, or if events recur and it alone has none. Among k
    like members, a given one outlasts all the others with a chance of about 1 / k.
    """
    ends = np.zeros(len(sizes))
    np.maximum.at(ends, ids, times)
    is_last, occurs = times == ends[ids], status > 0
    marked = ~occurs if np.array_equal(is_last, ~occurs) else occurs
    return float(-np.log(sizes[ids[marked]]).sum()) if is_last[marked].all() else 0.0


def _log_chance_of_order(ids: Indices, times: Floats, sizes: Indices) -> float:
    """If each id's rows stand together in order of time, the log of the chance of that in clusters;
    else 0."""
    is_same = ids[1:] == ids[:-1]
    stand_together = 1 + np.count_nonzero(~is_same) == np.count_nonzero(sizes)
    if not stand_together or np.any(np.diff(times)[is_same] <= 0):
        return 0.0
    return -sum(lgamma(size + 1) for size in sizes[sizes > 1].tolist())
