"""The penalised Poisson fit, against dense optimisation."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.interpolate import BSpline

from presmooth._numerics.poisson import Design, Priors, difference_penalty, fit_poisson


def test_b_splines_are_scipys():
    x = np.linspace(0, 1, 41)
    expected = BSpline.design_matrix(x, (np.arange(14) - 3) / 7, 3).toarray()
    assert_allclose(Design.b_splines(x, 10).dense(), expected, atol=1e-14)


def test_the_fit_and_its_evidence_equal_dense_ones():
    rng, x = np.random.default_rng(0), np.linspace(0, 1, 60)
    exposure = rng.uniform(1, 9, 60)
    events = 1.0 * rng.poisson(exposure * np.exp(np.sin(5 * x)))
    design, penalties = Design.b_splines(x, 9), np.array([difference_penalty(9, k) for k in (2, 1)])
    strengths, basis = np.array([[500, 0.1], [2, 0.5]]), design.dense()
    fits = fit_poisson(design, events, exposure, Priors.of(penalties, strengths))
    for k, prior in enumerate(np.tensordot(strengths, penalties, 1)):

        def loss(c, prior=prior):
            mean = exposure * np.exp(basis @ c)
            value = mean.sum() - events @ basis @ c + c @ prior @ c / 2
            return value, basis.T @ (mean - events) + prior @ c

        best = optimize.minimize(loss, np.zeros(9), jac=True, tol=1e-12)
        information = basis.T * (exposure * np.exp(basis @ best.x)) @ basis + prior
        volume = np.log(np.linalg.eigvalsh(prior)[1:]).sum() - np.linalg.slogdet(information)[1]
        assert_allclose(fits.coefficients[k], best.x, atol=1e-3)
        assert_allclose(fits.log_evidence[k], volume / 2 - best.fun, atol=0.02)
        draws = fits.draw(np.full(9, k), np.eye(9)) - fits.coefficients[k]
        assert_allclose(draws.T @ draws, np.linalg.inv(information), atol=2e-3)
