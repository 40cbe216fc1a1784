"""Scales on which an estimand's variance is roughly constant, and its range is respected."""

from __future__ import annotations

import numpy as np

from .._support.types import Floats


def in_range(estimand: str, values: Floats) -> Floats:
    return np.clip(values, 0, 1 if estimand == "S" else np.inf)


def finite(estimand: str, values: Floats) -> Floats:
    """H is infinite where a smooth S is 0. Capping it keeps differences defined."""
    return np.minimum(values, 700) if estimand == "H" else values


def stabilise(estimand: str, values: Floats) -> Floats:
    """The arcsine square root for S, and the square root for H. f and h stay as they are, because
    their bias-corrected estimates may be negative."""
    if estimand in "fh":
        return values
    root = np.sqrt(in_range(estimand, values))
    return np.arcsin(root) if estimand == "S" else root


def interval(estimand: str, centre: Floats, half_width: Floats) -> tuple[Floats, Floats]:
    """centre -+ half_width on the stable scale."""
    limits = stabilise(estimand, centre) + np.array([[-1], [1]]) * half_width
    if estimand == "S":
        limits = np.sin(np.clip(limits, 0, np.pi / 2)) ** 2
    elif estimand == "H":
        limits = np.maximum(limits, 0) ** 2
    return limits[0], limits[1]
