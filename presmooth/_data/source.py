"""The way back from sorted rows to the caller's input."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._support.types import Indices


@dataclass(frozen=True)
class Source:
    """Where a sample's rows are in the caller's input."""

    rows: Indices | None = None
    """The rows' positions in the input, or None if they are all of its rows, in order."""
    keys: NDArray[np.uint64] | None = None
    """The keys that sort `rows`, if those are not yet sorted. A plain fit never needs the order."""
    pieces: Indices | None = None
    """The positions of any earlier pieces of split rows, which were joined to their last."""

    def positions(self) -> Indices:
        """The position in the input of each sorted row."""
        if self.keys is None:
            assert self.rows is not None
            return self.rows
        order = np.argsort(self.keys, kind="stable")
        return order if self.rows is None else self.rows[order]

    def all_positions(self) -> Indices:
        """The positions of the sorted rows, and then those of any earlier pieces of split rows."""
        return self.positions() if self.pieces is None else np.append(self.positions(), self.pieces)
