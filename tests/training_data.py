"""The hazard model's input and curves, for tests that reach below `presmooth()`."""

import numpy as np

from presmooth._episodes.episodes import Episodes
from presmooth._episodes.recording import Clock
from presmooth._episodes.weights import Weights
from presmooth._hazard.curves.causes import CompetingHazards
from presmooth._hazard.curves.curve import HazardCurve
from presmooth._hazard.curves.mixture import Mixture
from presmooth._schema.schema import Schema
from presmooth._training.binning import bins_of_intervals, bins_of_times
from presmooth._training.causes import TrainedCauses
from presmooth._training.windows import EventTimes


def episodes(times, status, weights, x, levels=(), entry=None, *, step=0.0, left=None, units=None):
    """Sorted rows with frequency weights. `levels` counts those of each covariate, or is 0."""
    names = tuple(f"x{k}" for k in range(len(levels)))
    schema = Schema(names, tuple(tuple(range(count)) for count in levels), names)
    weights = Weights(len(times), weights, ids=units, id_count=len(times))
    return Episodes(times, status, x, weights, schema, Clock(resolution=step), entry, left)


def binned(rows, count):
    """The rows as the likelihood takes them, and about so many bins."""
    if rows.has_intervals:
        return rows, bins_of_intervals(rows, count, None)
    recorded = EventTimes.of(rows)
    return recorded.as_intervals(rows), bins_of_times(rows, count, recorded)


def hazard_curve(fit, population):
    """The curves of a population under one trained hazard."""
    return HazardCurve(Mixture(CompetingHazards({0: fit.hazard}), population), 0)


def curve_errors(fit, population, estimand, t):
    errors = TrainedCauses({0: fit}).errors
    return errors.of_curve(hazard_curve(fit, population), estimand, np.asarray(t))[0]
