"""How covariates are coded changes no prediction and no effect."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ..data import SEED
from .fitted import exponential, fit

pytestmark = pytest.mark.filterwarnings("ignore::presmooth.PresmoothWarning")
NUMBERS = ["age", "marker", "count", "sign"]


def table(rng):
    """Numbers that are even, skewed, tied and two-valued, with effects of random shapes."""
    n = int(rng.choice([300, 1500, 5000]))
    x = pd.DataFrame(
        {
            "age": rng.integers(20, 81, n) * 1.0,
            "marker": rng.lognormal(size=n),
            "count": rng.poisson(1.5, n) * 1.0,
            "sign": rng.integers(0, 2, n) * 1.0,
            "site": rng.choice(list("abcde"), n),
        }
    )
    is_marked = (x.age > rng.uniform(30, 70)) & (x.marker > rng.uniform(0.5, 2))
    x["arm"] = np.where(rng.random(n) < 0.3 + 0.4 * is_marked, "new", "old")
    shapes = [
        is_marked,
        x.age > rng.uniform(30, 70),
        np.maximum(x["count"] - 2, 0) / 2,
        np.sin(x.age / 8) / 2,
        x.sign * np.log(x.marker) / 2,
        x.site == "c",
    ]
    sizes = rng.normal(size=len(shapes)) * rng.integers(0, 2, len(shapes))
    return x, exponential(rng, sizes @ np.array(shapes, float)) ** (1 + x.sign.to_numpy() / 2)


def negated(x, rng):
    signs = rng.permutation([-1, -1, *rng.choice([-1, 1], 2)])
    return x.assign(**{name: sign * x[name] for name, sign in zip(NUMBERS, signs, strict=True)})


def reordered(x, rng):
    return x[rng.permutation(x.columns)]


def relabelled(x, rng):
    return x.assign(
        site=x.site.map(dict(zip("abcde", rng.permutation(list("vwxyz")), strict=True)))
    )


@pytest.mark.parametrize("recoded", [negated, reordered, relabelled])
@pytest.mark.parametrize("index", range(10))
def test_recoding_the_covariates_changes_nothing(recoded, index):
    """Only rounding may differ. A search that took one other turn would be out by over 1e-4."""
    rng = np.random.default_rng([SEED, index])
    x, lifetime = table(rng)

    def answers(x):
        model = fit(lifetime, x)
        curves = [curve([0.2, 1]) for curve in model.curves(x[:40].drop_duplicates()).values()]
        ratio = model.hazard_ratios("arm")
        return np.concatenate([*curves, ratio.estimate, ratio.upper])

    assert_allclose(answers(recoded(x, rng)), answers(x), atol=1e-6)
