"""The way back from sorted rows to the caller's input."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.types import Indices


@dataclass(frozen=True)
class Source:
    """Where a sample's rows are in the caller's input, and what was made of that input."""

    rows: Indices | None = None
    """The rows' positions in the input, or None if they are all of its rows, in order."""
    keys: NDArray[np.uint64] | None = None
    """The keys that sort `rows`, if those are not yet sorted. A plain fit never needs the order."""
    last_pieces: Indices | None = None
    """For each row of the whole input, the last piece of the split row to which it was joined."""
    has_order: bool = True
    """Whether the input keeps the caller's order of rows, as SciPy's CensoredData does not."""
    event_labels: tuple[str, ...] = ()
    """The labels of the status that were taken for events, if `censored` was given alone."""
    size: int = 0
    """How many rows the whole input has."""
    dropped: int = 0
    """How many rows of the whole input were dropped for a missing value."""
    index: Any = None
    """The pandas index of the whole input, if it has one."""

    def positions(self) -> Indices:
        """The position in the input of each sorted row."""
        if self.keys is None:
            assert self.rows is not None
            return self.rows
        order = np.argsort(self.keys, kind="stable")
        return order if self.rows is None else self.rows[order]

    def all_positions(self) -> Indices:
        """The positions of the sorted rows, and then those of any earlier pieces of split rows."""
        if not self.has_order:
            raise ValueError(
                "a CensoredData does not keep the order of its rows, so rows and row_weights "
                "cannot be matched to your data; fit with times and status as arrays"
            )
        positions = self.positions()
        if self.last_pieces is None:
            return positions
        joined = np.flatnonzero(self.last_pieces != np.arange(len(self.last_pieces)))
        return np.append(positions, joined[np.isin(self.last_pieces[joined], positions)])
