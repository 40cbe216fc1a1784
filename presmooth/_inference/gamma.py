"""Limits for a weighted count of events, which hold when events are few or none.

They are quantiles of gamma distributions, after Fay and Feuer (1997). With equal weights they are
the limits of a Poisson mean, and with many events the normal ones.
"""

from __future__ import annotations

import numpy as np

from .._support.types import Floats


def _quantile(mean: Floats, variance: Floats, z: float) -> Floats:
    """The quantile of a gamma with that mean and variance, at the level of the normal quantile z.

    By Wilson and Hilferty's cube root it is mean (1 - s^2 + z s)^3, with s = sd / (3 mean). That
    holds down to the shape of half an event, so the mean is raised to give at least that shape.
    """
    mean = np.maximum(mean, np.sqrt(variance / 2))
    spread = np.divide(np.sqrt(variance) / 3, mean, out=np.zeros(len(mean)), where=mean > 0)
    return np.asarray(mean * np.maximum(1 - spread**2 + z * spread, 0) ** 3)


def gamma_limits(
    count: Floats, variance: Floats, event: Floats | None, z: float, is_band: bool
) -> Floats:
    """The lower and upper limits of a weighted count, shaped (2, times).

    `event` is the weight of one more event. Where few remain at risk, it is far above the typical
    weight of those seen, which is variance / count.

    A band must hold just before an event and just after it, so its upper limit counts one event
    more than its lower. Pointwise limits each count half of that one, as Jeffreys' interval does.
    """
    count = np.maximum(count, 0)
    seen = variance / (np.maximum(count, np.sqrt(variance)) + 1e-300)
    below, above = (0, 0) if event is None else (0, 1) if is_band else (0.5, 0.5)
    event = seen if event is None else event
    # Weights of both signs cancel in the count but not in its variance, and make it less skewed.
    seen = np.where(event > 0, np.minimum(seen, event), seen)
    mean = variance / (seen + 1e-300)
    lower = count - mean + _quantile(mean + below * seen, variance + below * seen**2, -z)
    upper = _quantile(count + above * event, variance + above * event**2, z)
    return np.array([np.clip(lower, 0, count), upper])
