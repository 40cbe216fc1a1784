"""LightGBM's boosted trees as a model of the hazard: a Poisson regression on intervals of time."""

from __future__ import annotations

from importlib.util import find_spec

import numpy as np
import pandas as pd

from ..designs.papers import Floats
from ..designs.regression import Problem

HAS_LIGHTGBM = find_spec("lightgbm") is not None
_INTERVALS, _HELD_OUT = 30, 5
_OPTIONS = {
    "objective": "poisson",
    "num_leaves": 8,
    "learning_rate": 0.1,
    "min_data_in_leaf": 200,
    "lambda_l2": 5,
    "poisson_max_delta_step": 0.1,
    "verbose": -1,
}


def boosted_curves(problem: Problem, threads: int = 1) -> Floats:
    """S, shaped (new rows, times). Boosting stops early on a fifth of the subjects."""
    import lightgbm

    both = pd.concat([problem.covariates, problem.new])
    levelled = [k for k, name in enumerate(both) if not pd.api.types.is_numeric_dtype(both[name])]
    codes = [pd.factorize(both[x])[0] if k in levelled else both[x] for k, x in enumerate(both)]
    x, new = np.split(np.column_stack(codes), [len(problem.times)])

    cuts = np.quantile(problem.times[problem.status > 0], np.arange(1, _INTERVALS) / _INTERVALS)
    edges = np.concatenate([[0], cuts, [problem.times.max()]])
    row, interval = np.nonzero(problem.times[:, None] > edges[:-1])
    exposure = np.minimum(problem.times[row], edges[interval + 1]) - edges[interval]
    events = problem.status[row] * (problem.times[row] <= edges[interval + 1])
    rate = events.sum() / exposure.sum()
    training, held_out = (
        lightgbm.Dataset(
            np.column_stack([x[row[own]], interval[own]]),
            events[own],
            init_score=np.log(rate * exposure[own]),
            categorical_feature=levelled,
        )
        for own in (row % _HELD_OUT > 0, row % _HELD_OUT == 0)
    )
    stopping = lightgbm.early_stopping(20, verbose=False)
    options = _OPTIONS | {"num_threads": threads}
    model = lightgbm.train(options, training, 2000, [held_out], callbacks=[stopping])

    long = np.column_stack([new.repeat(_INTERVALS, 0), np.tile(np.arange(_INTERVALS), len(new))])
    rates = rate * model.predict(long, num_threads=threads).reshape(len(new), -1)
    return np.exp(-rates @ np.diff(np.minimum(edges[:, None], problem.grid), axis=0))
