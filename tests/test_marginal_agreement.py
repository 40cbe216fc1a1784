"""In a large sample, every mode's marginal curve is near the classical one.

The two published modes that assume a shape may warn instead.

Faults gather where two features meet, so each case is a random mix of them.
"""

import warnings

import numpy as np
import pytest

from presmooth import PresmoothWarning, presmooth

from .data import COUNTS, SEED

N = 20_000


def random_study(rng):
    """The arguments that describe the data, and the times at which to compare curves."""
    x = rng.normal(size=N)
    lifetime = 10 * (rng.exponential(size=N) / np.exp(0.3 * x)) ** (1 / rng.uniform(0.8, 2))
    censoring, step = rng.uniform(5, 40, N), rng.choice([0, 0.1, 1, 5])
    if rng.random() < 0.3:
        lifetime[rng.random(N) < 0.1] = 0
    if step:
        lifetime, censoring = (np.ceil(t / step) * step for t in (lifetime, censoring))
    if rng.random() < 0.4 and step < 5:
        is_heaped, wide = (
            rng.random(N) < rng.uniform(0.2, 0.6),
            rng.choice([1, 4]) * (step or 0.25) * 4,
        )
        lifetime = np.where(is_heaped, np.ceil(lifetime / wide) * wide, lifetime)
    times, status = np.minimum(lifetime, censoring), 1 * (lifetime <= censoring)
    data, kept = {"covariates": x}, np.ones(N, bool)
    if has_causes := rng.random() < 0.5:
        status *= rng.choice([1, 2, 3], N, p=[0.4, 0.55, 0.05])
    clusters = rng.integers(0, N // 3, N)
    if rng.random() < 0.3:
        data["entry"] = np.maximum(clusters % 5 - 2, 0) * (step or 1.3)
        kept = data["entry"] < times
    if rng.random() < 0.3:
        data["id"] = clusters
    if rng.random() < 0.4:
        data["weights"] = rng.choice([rng.integers(1, 4, N), rng.uniform(0.5, 3, N)])
    data = {
        name: column[kept] for name, column in {"times": times, "status": status, **data}.items()
    }
    t = np.quantile(data["times"], np.linspace(0.02, 0.9, 30), method="lower")
    return {**data, "cause": 1 if has_causes else None}, t


@pytest.mark.parametrize("case", range(30))
def test_each_modes_marginal_curve_is_near_the_classical_one(case):
    data, t = random_study(np.random.default_rng([SEED, case]))
    x = data.pop("covariates")
    if "weights" in data and not np.any(data["weights"] % 1):
        data["control"] = COUNTS
    classical = presmooth(**data, presmoothing=False, x_est=t, conf_level=0.95)
    calls = [{}, {"mode": "spline"}, {"mode": "spline", "covariates": x}]
    calls.append({"mode": "beran", "covariates": x, "at": 0, "fixed_bw": 100})
    if data["cause"] is None:
        noise = np.arange(len(x)) % 101
        calls += [{"mode": "semiparametric"}] + [{"mode": "smooth-km"}] * ("entry" not in data)
        calls.append({"mode": "smoothed-beran", "covariates": noise, "at": 50})
    for options in calls:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", PresmoothWarning)
            estimate = presmooth(**data, **options, x_est=t).estimate
        if caught and options.get("mode") in ("semiparametric", "smooth-km"):
            continue
        # Smoothing removes some of the classical noise, and a move of 0.02 hardly shows in a plot.
        allowed = 0.02 + 2 * classical.std_err
        excess = np.max(np.abs(estimate - classical.estimate) - allowed)
        assert excess <= 0, (options.get("mode"), "covariates" in options)
