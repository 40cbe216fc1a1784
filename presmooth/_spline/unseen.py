"""Says for which rows, or from when, a curve rests on no data."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._hazard.bases.basis import Points
from .._hazard.curves.population import Population
from .._hazard.silence import Cells, Silence
from .._schema.schema import Schema

_MENTIONED = 0.1
"""A smaller share of the rows, or of the bins of time, hardly widens limits."""


def unseen_in_words(silence: Silence, schema: Schema, members: Population) -> str:
    """Empty if the rows are nowhere silent enough to speak of."""
    found = "; ".join([*_untried(silence, schema, members), *_unfollowed(silence, schema, members)])
    return f"{found}. Limits allow for that" if found else ""


def _name(cells: Cells, schema: Schema) -> str:
    if isinstance(cells.along, int) and cells.along < len(schema.names):
        return schema.names[cells.along]
    return "the other covariates"


def _untried(silence: Silence, schema: Schema, members: Population) -> Iterator[str]:
    """Only the source that concerns most rows."""
    points = Points(members.points)
    shares = [members.weights @ own.concerns(points) for own in silence.untried]
    if max(shares, default=0) > _MENTIONED:
        own = silence.untried[int(np.argmax(shares))]
        asked, other = _name(own.asked, schema), _name(own.others, schema)
        if max(shares) > 1 - _MENTIONED:
            yield f"hardly any row has this {asked} with this value of {other}"
        else:
            yield (
                f"going by {other}, {100 * max(shares):.0f}% of the rows hardly ever have this "
                f"{asked} (among= can leave them out)"
            )


def _unfollowed(silence: Silence, schema: Schema, members: Population) -> Iterator[str]:
    points = Points(members.points)
    for own in silence.unfollowed:
        shares = members.weights @ (own.deviations[own.cells.of(points)] > 0)
        if len(places := np.flatnonzero(shares > _MENTIONED)) > _MENTIONED * len(shares):
            start, end = silence.edges[[max(places[0] - 1, 0), places[-1]]]
            whose = "this value" if len(points) == 1 else "some values"
            yield (
                f"rows with {whose} of {_name(own.cells, schema)} are hardly followed at times "
                f"from {start:.3g} to {end:.3g}"
            )
