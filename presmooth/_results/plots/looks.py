"""Reads the colours and labels that a caller gives to curves by their keys."""

from __future__ import annotations

from typing import Any

from ..._columns.dates import same_label
from ..._support.checks import listing
from .style import pyplot


def chosen_looks(keys: list[Any], colors: Any, labels: Any) -> tuple[list[Any], list[str | None]]:
    """For each key, its colour and its text; or None where the caller gave none."""
    colours, texts = _by_place(keys, "colors", colors), _by_place(keys, "labels", labels)
    for colour in colours.values():
        if not pyplot().matplotlib.colors.is_color_like(colour):
            raise ValueError(f"colors holds {colour!r}, which is not a Matplotlib colour")
    places = range(len(keys))
    return [colours.get(k) for k in places], [str(texts[k]) if k in texts else None for k in places]


def _by_place(keys: list[Any], name: str, given: Any) -> dict[int, Any]:
    """Check an argument that maps keys to values, and return it as a mapping from their places."""
    if given is None:
        return {}
    known = f"the keys are {listing(keys)}"
    if not hasattr(given, "items"):
        raise ValueError(f"{name} must be a mapping by key, not a {type(given).__name__}; {known}")
    places = {key: k for k, key in enumerate(keys)}
    values = {}
    for key, value in given.items():
        alike = (k for k, other in enumerate(keys) if same_label(other, key))
        place = places[key] if key in places else next(alike, None)
        if place is None:
            raise ValueError(f"{name} names {key!r}, which has no curve; {known}")
        values[place] = value
    return values
