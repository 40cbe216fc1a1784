import pickle
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import control_presmooth, covariate_effects, presmooth, screen_covariates

from .. import dense
from ..data import ignore_warnings, simulate


@ignore_warnings
@pytest.mark.parametrize("mode", ["semiparametric-beran", "beran", "smoothed-beran", "gebauer"])
@pytest.mark.parametrize("seed", range(3))
def test_the_influential_covariate_ranks_first(mode, seed):
    z, d, x = simulate(1000, seed, covariates=4)
    columns = {"big": 1e6 * x[:, 1], "tiny": 1e-3 * x[:, 2], "cause": x[:, 0], "other": x[:, 3]}
    effects = covariate_effects(
        z, d, covariates=columns, mode=mode, control=control_presmooth(n_boot=24), rng=seed
    )
    assert effects.ranking[0] == "cause"
    assert effects.profile[2, 0] > effects.profile[2, -1]


def test_areas_and_profiles_are_those_of_separate_fits():
    z, d, x = simulate(covariates=2)
    effects = covariate_effects(
        z, d, covariates=x, shifts=[-0.5, 1.5], time=0.7, tau=1.2, fixed_bw=0.8
    )
    deviation, t = x.std(axis=0, ddof=1), np.linspace(0, 1.2, 200_001)
    centre, moved = (
        presmooth(
            z,
            d,
            mode="semiparametric-beran",
            covariates=x,
            at=x.mean(axis=0) + shift * deviation,
            fixed_bw=0.8 * deviation,
        )
        for shift in (np.zeros(2), np.array([0, 1.5]))
    )
    assert effects.areas[1, 1] == pytest.approx(np.abs(centre(t) - moved(t)).mean() * 1.2, rel=1e-3)
    assert effects.profile[1, -1] == pytest.approx(moved(0.7))
    assert list(effects.to_frame()["covariate"]) == list(effects.ranking)
    assert not pickle.loads(pickle.dumps(effects)).areas.flags.writeable


def test_screening_equals_direct_regressions():
    z, d, x = simulate(300, covariates=4)
    result = screen_covariates(z, d, covariates=x)
    assert_allclose(result.correlation, np.corrcoef(z, x.T), atol=1e-12)
    assert_allclose(result.logistic.p_values, dense.logistic(z, d, x).pvalues, rtol=1e-6)

    def r_squared(subset):
        residuals = np.linalg.lstsq(np.column_stack([np.ones(300), x[:, subset]]), z, rcond=None)[1]
        return 1 - residuals[0] / (300 * z.var())

    for size, (names, value) in enumerate(
        zip(result.best_subsets, result.r_squared, strict=True), 1
    ):
        best = max(combinations(range(4), size), key=r_squared)
        assert names == tuple(f"x{k + 1}" for k in best)
        assert value == pytest.approx(r_squared(best))
    assert "Best subsets" in repr(result)


def test_refusals():
    z, d, x = simulate(covariates=17)
    with pytest.raises(ValueError, match="1 to 16"):
        screen_covariates(z, d, covariates=x)
    with pytest.raises(ValueError, match="mode='presmoothed' is not available"):
        covariate_effects(z, d, covariates=x[:, :2], mode="presmoothed")
    with pytest.raises(ValueError, match="shifts"):
        covariate_effects(z, d, covariates=x[:, :2], shifts=0)
