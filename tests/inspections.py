"""Rows for the tests of events between inspections, and their likelihood written out in full."""

import numpy as np
import pandas as pd

from presmooth import presmooth

from .data import ROOT


def bcdeter():
    return pd.read_csv(ROOT / "docs" / "examples" / "bcdeter.csv")


def turnbull(left, right, **options):
    return presmooth(left, right=right, presmoothing=False, **options)


def inspected(rng, n, gap=1.5, exact=0.0):
    """Weibull lifetimes, each between two random visits, and censored if found too late."""
    t = 7 * rng.weibull(1.4, n)
    left, right = np.maximum(t - rng.exponential(gap, n), 0), t + rng.exponential(gap, n)
    is_exact = rng.random(n) < exact
    left[is_exact] = right[is_exact] = t[is_exact]
    right[(right > rng.uniform(6, 20, n)) & (left > 0)] = np.inf
    return left, right


def chances(curve, left, right):
    """Each row's chance under a curve of S."""
    before = np.where(left == right, curve(left, side="left"), curve(left))
    return before - np.where(np.isinf(right), 0, curve(right))
