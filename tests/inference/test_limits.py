import tracemalloc

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import brentq

from presmooth import PresmoothWarning, control_presmooth, presmooth
from presmooth._classical import likelihood_ratio
from presmooth._native import core

from .. import dense
from ..data import (
    COUNTS,
    MODE_ESTIMANDS,
    ignore_warnings,
    mode_arguments,
    model,
    outcome,
    replicates,
    simulate,
)
from ..kernel.marginal.test_bootstrap import rows_of

T = np.linspace(0.05, 1.4, 28)


@pytest.mark.parametrize("delayed", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_kaplan_meier_limits_equal_lifelines(delayed, weighted):
    times, status = outcome("lung")
    rng = np.random.default_rng(0)
    entry = (
        np.floor(times * rng.random(len(times)) * (rng.random(len(times)) < 0.6))
        if delayed
        else None
    )
    weights = rng.integers(1, 4, len(times)) if weighted else None
    theirs = KaplanMeierFitter(alpha=0.1).fit(times, status, entry=entry, weights=weights)
    fit = presmooth(
        times,
        status,
        presmoothing=False,
        entry=entry,
        weights=weights,
        conf_level=0.9,
        x_est=theirs.timeline,
        control=COUNTS,
    )
    assert_allclose(fit.estimate, theirs.survival_function_.iloc[:, 0], atol=1e-12)
    assert_allclose(np.transpose([fit.lower, fit.upper]), theirs.confidence_interval_, atol=1e-10)


def test_classical_summaries_equal_r_survival():
    # survfit(Surv(time, status) ~ 1, aml, conf.type = "log-log"), in survival 3.5
    fit = presmooth(*outcome("aml"), presmoothing=False, conf_level=0.95)
    assert_array_equal(fit.quantile([0.25, 0.5, 0.75]), [12, 27, 43])
    assert_array_equal(fit.quantile_interval([0.25, 0.5, 0.75]), [[5, 23], [13, 34], [30, np.nan]])
    assert fit.rmst(40) == pytest.approx(25.23947550035)
    assert np.diff(fit.rmst_interval(40))[0] / 2 == pytest.approx(
        stats.norm.ppf(0.975) * 2.69840254106
    )
    hazard = presmooth(*outcome("aml"), None, "H", presmoothing=False, conf_level=0.95, x_est=13)
    factor = np.exp(stats.norm.ppf(0.975) * 0.132787711016 / 0.349205280892)  # std.chaz and cumhaz
    assert_allclose(
        [hazard.lower[0], hazard.upper[0]],
        [0.349205280892 / factor, 0.349205280892 * factor],
        rtol=1e-7,
    )


def test_likelihood_ratio_limits_are_thomas_and_grunkemeiers():
    times, status = outcome("aml")
    options = {"conf_level": 0.95, "conf_type": "likelihood-ratio", "x_est": [13, 1]}
    plain = presmooth(times, status, presmoothing=False, **options)
    flat = presmooth(times, status, covariates=np.arange(23), at=3, fixed_bw=1e9, **options)
    for fit in (plain, flat):
        assert_allclose([fit.lower, fit.upper], [[0.4938783, 1], [0.8560319, 1]], atol=1e-6)


@ignore_warnings
@pytest.mark.parametrize("mode", ["beran", "semiparametric-beran", "gebauer"])
def test_likelihood_ratio_limits_solve_their_equation(mode):
    z, d, x = dense.ordered(*simulate())
    fit = presmooth(
        z,
        d,
        mode=mode,
        covariates=x,
        at=0.4,
        fixed_bw=0.2,
        x_est=0.8,
        conf_level=0.9,
        conf_type="likelihood-ratio",
    )
    w, m = dense.weights(x, [0.4], 0.2, fit.kernel), fit.p_hat
    e = w * (d if mode == "beran" else m if mode != "gebauer" else d * m + (1 - d) * (1 - m))
    r = np.cumsum((e if mode == "gebauer" else w)[::-1])[::-1][(z <= 0.8) & (e > 0)]
    a = r - e[(z <= 0.8) & (e > 0)]

    def excess(x):
        return 2 / (w @ w) * np.sum(r * np.log1p(x / r) - a * np.log1p(x / a)) - stats.chi2.ppf(
            0.9, 1
        )

    roots = brentq(excess, -a.min() * 0.999999, 0, xtol=1e-15), brentq(excess, 0, 100, xtol=1e-15)
    assert_allclose(
        [fit.lower[0], fit.upper[0]], [np.prod((a + x) / (r + x)) for x in roots], rtol=1e-9
    )


def test_interpolated_likelihood_ratio_limits_are_close(monkeypatch):
    options = {"presmoothing": False, "conf_level": 0.95, "conf_type": "likelihood-ratio"}
    exact = presmooth(*simulate(2500)[:2], **options)
    monkeypatch.setattr(likelihood_ratio, "_EXACT_WORK", 0)
    thinned = presmooth(*simulate(2500)[:2], **options)
    body = exact.estimate > 0.05
    assert_allclose(
        [thinned.lower[body], thinned.upper[body]],
        [exact.lower[body], exact.upper[body]],
        atol=3e-4,
    )


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand"), MODE_ESTIMANDS)
def test_every_kind_in_every_mode(mode, estimand):
    z, d, x = simulate(200)
    options = mode_arguments(mode, x, estimand=estimand) | {
        "x_est": T[::-1],
        "control": control_presmooth(n_boot=200),
        "rng": 1,
    }
    widths = {}
    for kind in ("pointwise", "studentized", "uniform", "band"):
        fit = presmooth(z, d, conf_level=0.95, conf_type=kind, **options)
        assert np.all((fit.lower >= 0) & (fit.lower <= fit.estimate) & (fit.estimate <= fit.upper))
        assert fit.contains(fit.estimate)
        assert not fit.contains(fit.upper + 0.01)
        widths[kind] = np.mean(fit.upper - fit.lower)
    looser = presmooth(z, d, conf_level=0.6, **options)
    pointwise = widths.pop("pointwise")
    assert 0 < np.mean(looser.upper - looser.lower) < pointwise
    # The paper's regions for its smoothed curve leave out the cost of bias, and may be narrower.
    is_published = mode == "smoothed-beran" and estimand in "SH"
    assert pointwise < (widths["band"] if is_published else min(widths.values()))
    for kind, power in [("l1", 1), ("l2", 2)]:
        ball = presmooth(z, d, conf_level=0.95, conf_type=kind, **options)
        assert ball.lower is None
        edge = ball.radius / np.ptp(T) ** (1 / power)  # the constant offset of that norm
        assert ball.contains(ball.estimate + 0.99 * edge)
        assert not ball.contains(ball.estimate + 1.01 * edge)


def test_the_papers_methods_equal_their_definitions():
    z, d, x = simulate(200)
    t, control = np.linspace(0, 1.2, 40), control_presmooth(n_boot=200)
    drawn = replicates(model("beran", z, d, x, at=0.5), np.array([0.2]), t, 200)
    errors, sigma = np.abs(drawn.values - drawn.reference), drawn.values.std(axis=0)
    fits = {
        kind: presmooth(
            z,
            d,
            covariates=x,
            at=0.5,
            fixed_bw=0.2,
            x_est=t,
            conf_level=0.95,
            conf_type=kind,
            control=control,
            rng=1,
        )
        for kind in ("uniform", "studentized", "l2")
    }
    estimate = fits["l2"].estimate
    assert_allclose(
        fits["uniform"].lower, np.maximum(estimate - np.sort(errors.max(axis=1))[189], 0)
    )
    integrals = ((errors[:, 1:] ** 2 + errors[:, :-1] ** 2) / 2) @ np.diff(t)
    assert fits["l2"].radius == pytest.approx(np.sqrt(np.sort(integrals)[189]))
    lower = estimate - np.sort((errors[:, sigma > 0] / sigma[sigma > 0]).max(axis=1))[189] * sigma
    assert estimate[0] == 1
    assert_allclose(
        fits["studentized"].lower, np.where(estimate == 1, lower[estimate < 1][0], lower)
    )


@pytest.mark.parametrize("bound", ["none", "both"])
def test_bias_corrected_replicates_equal_dense_ones(engine, bound):
    z, d, _ = simulate()
    ours, bandwidth = model("presmoothed", z, d, estimand="h", bound=bound), np.array([0.5, 0.6])
    resampler = ours.fit_at(bandwidth).resampler(ours.request.limits_seed)
    t = np.linspace(0.1, 1.2, 9)
    draws = core.draw_counts(resampler.population, resampler.seed, 0, 3)
    for row, counts in zip(replicates(ours, bandwidth, t, 3).values, draws, strict=True):
        times, status, _ = rows_of(resampler.time, counts)
        narrow, wide = (
            dense.curve(times, dense.probability(times, status, 0.5), "h", t, b, bound="left")
            for b in (0.4, 0.6)
        )
        assert_allclose(row, (2.25 * narrow - wide) / 1.25, atol=1e-10)


@ignore_warnings
@pytest.mark.parametrize(
    "mode", ["presmoothed", "semiparametric", "smooth-km", "beran", "smoothed-beran"]
)
def test_resampled_summaries_are_close_to_greenwoods_in_a_large_sample(mode):
    z, d, x = simulate(3000)
    options = mode_arguments(mode, x) | {"conf_level": 0.95, "x_est": 0.3, "rng": 1}
    options["fixed_bw"] = {"semiparametric": None, "beran": 50, "smoothed-beran": [50, 0.02]}.get(
        mode, 0.02
    )
    if "at" in options:  # an unrelated covariate, so that pooling all rows adds no bias
        options |= {
            "covariates": np.arange(3000) % 2,
            "at": 0.5,
        }
    fit, classical = (
        presmooth(z, d, **options),
        presmooth(z, d, presmoothing=False, conf_level=0.95),
    )
    for name, value in [("quantile", 0.5), ("rmst", 1.5)]:
        low, high = getattr(fit, f"{name}_interval")(value)
        assert low < getattr(fit, name)(value) < high
        assert high - low == pytest.approx(
            np.diff(getattr(classical, f"{name}_interval")(value))[0], rel=0.3
        )


@ignore_warnings
@pytest.mark.parametrize("estimand", "Sf")
@pytest.mark.parametrize(("mode", "bandwidth"), [("smooth-km", 0.4), ("smoothed-beran", [5, 0.3])])
def test_limits_of_an_oversmoothed_curve_reach_the_truth(mode, bandwidth, estimand):
    rng, law, t = np.random.default_rng(0), stats.weibull_min(4), np.array([0.4, 1.0, 1.4])
    lifetime, censoring = law.rvs(2000, random_state=rng), rng.exponential(3, 2000)
    data = np.minimum(lifetime, censoring), lifetime <= censoring
    options = mode_arguments(mode, rng.random(2000), estimand=estimand) | {"fixed_bw": bandwidth}
    fit = presmooth(*data, x_est=t, conf_level=0.99, rng=1, **options)
    truth = law.sf(t) if estimand == "S" else law.pdf(t)
    assert fit.contains(truth)
    # The bias is most of the width, so limits around the estimate itself would miss.
    assert np.max(np.abs(fit.estimate - truth) / (fit.upper - fit.lower)) > 0.5


def test_a_long_x_est_interpolates_closely_in_bounded_memory():
    z, d, _ = simulate(20_000)
    options = {
        "fixed_bw": 0.1,
        "conf_level": 0.95,
        "control": control_presmooth(n_boot=1000, n_jobs=2),
        "rng": 1,
    }
    tracemalloc.start()
    fit = presmooth(z, d, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 20_000 * 1000 / 3
    direct = presmooth(z, d, x_est=fit.x_est[777:19000:777], **options)
    assert_allclose(fit.lower[777:19000:777], direct.lower, atol=5e-4)


def test_refusals_and_warnings():
    data = outcome("aml")
    with pytest.raises(ValueError, match="likelihood-ratio' applies to S from Kaplan-Meier"):
        presmooth(*data, fixed_bw=5, conf_level=0.9, conf_type="likelihood-ratio")
    with pytest.raises(ValueError, match="conf_level"):
        presmooth(*data, fixed_bw=5).quantile_interval(0.5)
    with pytest.warns(PresmoothWarning, match="too few"):
        presmooth(
            *data,
            fixed_bw=5,
            conf_level=0.99,
            conf_type="band",
            control=control_presmooth(n_boot=20),
        )


@pytest.mark.parametrize("mode", ["smooth-km", "smoothed-beran"])
def test_one_distant_time_leaves_earlier_intervals_alone(mode):
    z, d, x = simulate()

    def intervals(last):
        fit = presmooth(
            np.append(z[1:], last), d, x_est=0.6, conf_level=0.9, rng=1, **mode_arguments(mode, x)
        )
        return [*fit.lower, *fit.upper, *fit.quantile_interval(0.5), *fit.rmst_interval(0.6)]

    # A quantile's limit may move by one gap between the times.
    assert_allclose(intervals(1e6), intervals(8), rtol=0.03)
