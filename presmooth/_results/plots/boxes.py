"""The shaded boxes in which Turnbull's estimate is not unique."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._analysis.workings import Workings
from .style import MOST_VERTICES, thinned


def draw_boxes(ax: Any, curve: Workings, line: Any) -> None:
    """Shade each stretch in which the curve may move anywhere, between its values at the ends."""
    stretches = thinned(curve.fit.unsure_stretches, MOST_VERTICES)
    first, last = line.get_xdata()[[0, -1]]
    stretches = stretches[(stretches[:, 1] > first) & (stretches[:, 0] < last)]
    if len(stretches) == 0:
        return
    from matplotlib.collections import PolyCollection

    ends = stretches[:, 1]
    before, after = curve.function(np.nextafter(ends, -np.inf)), curve.function(ends)
    # Where S reaches 0, the box of H runs off the top of the axes.
    ceiling = 1e4 * max(before[np.isfinite(before)].max(initial=0), 1)
    low, high = np.minimum([before, after], ceiling)
    left, right = stretches.clip(first, last).T
    corners = np.transpose([[left, low], [right, low], [right, high], [left, high]], (2, 0, 1))
    boxes = PolyCollection(list(corners), facecolor=line.get_color(), alpha=0.25, linewidth=0)
    ax.add_collection(boxes, autolim=False)
