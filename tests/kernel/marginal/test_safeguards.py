"""For each tuned rule of the selectors and their checks, a design that needs it."""

import warnings

import numpy as np
import pytest

from presmooth import PresmoothWarning, presmooth
from presmooth._kernel.marginal.checks import agrees_with_data

from ...data import SEED, ignore_warnings, model

pytestmark = ignore_warnings


def censored(lifetime, censoring):
    return np.minimum(lifetime, censoring), lifetime <= censoring


def error_ratio(draw, count, t, truth, ours, theirs):
    """The mean squared error of one call over that of another, on the same samples."""
    rng = np.random.default_rng(SEED)
    samples = [draw(rng) for _ in range(count)]
    errors = [
        np.mean([(presmooth(*x, **call)(t) - truth) ** 2 for x in samples])
        for call in (ours, theirs)
    ]
    return errors[0] / errors[1]


def warns(text, *rows, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PresmoothWarning)
        presmooth(*rows, **options)
    return any(text in str(warning.message) for warning in caught)


def fails_the_check(times, status):
    """Whether the gap at the plug-in's b1 is more than chance explains."""
    bandwidth = presmooth(times, status, bw_selec="plug-in").bandwidth[0]
    ours = model("presmoothed", times, status)
    return bandwidth > 0 and not agrees_with_data(ours.sample, ours.kernel, bandwidth)


def waves(rng, n=100):
    ends = np.minimum(rng.choice([1.5, 4, 7], n), rng.exponential(30, n))
    return censored(np.log1p(4 * rng.exponential(size=n)) / 0.2, ends)


def test_censoring_in_waves_costs_little():
    t = np.linspace(0.1, 7, 30)
    truth = np.exp(-np.expm1(0.2 * t) / 4)
    assert error_ratio(waves, 500, t, truth, {}, {"presmoothing": False}) < 1.09


def test_rare_events_do_not_fail_the_check():
    rng = np.random.default_rng(SEED)
    samples = (censored(40 * rng.weibull(1.5, 100), rng.uniform(1, 10, 100)) for _ in range(200))
    assert np.mean([fails_the_check(*x) for x in samples]) < 0.06


def test_piled_censorings_make_the_warning_surer():
    rng = np.random.default_rng(SEED)
    samples = (
        censored(
            6 * rng.weibull(1.3, 400), np.minimum(rng.choice([2, 5], 400), rng.exponential(25, 400))
        )
        for _ in range(50)
    )
    assert np.mean([warns("contradict", *x, None, "h", "plug-in") for x in samples]) > 0.15


def test_smooth_models_seldom_draw_the_warning():
    rng = np.random.default_rng(SEED)
    samples = [censored(rng.exponential(4, 400), rng.uniform(0, 12, 400)) for _ in range(50)]
    assert sum(warns("contradict", *x, None, e, "plug-in") for x in samples for e in "Sh") <= 4


def test_presmoothing_helps_the_default_hazard():
    """Without it the ratio is 1. b2 is held, as a free one makes up most of the difference."""

    def draw(rng):
        return censored(4 * rng.weibull(3, 150), 2.5 * rng.weibull(3, 150))

    t, ours = np.linspace(0.5, 3, 20), {"estimand": "h", "grid_bw": [1]}
    assert error_ratio(draw, 60, t, 3 * t**2 / 64, ours, ours | {"presmoothing": False}) < 0.95


def test_the_pilot_for_p_is_charged_for_its_freedom():
    """p is constant, so the widest pilot is right."""
    rng = np.random.default_rng(SEED)
    samples = [censored(rng.exponential(4, 150), rng.exponential(4, 150)) for _ in range(40)]
    charged, plain = (
        np.mean([np.log(presmooth(*x, None, e, "plug-in").pilot_bw[0]) for x in samples])
        for e in "hf"
    )
    assert charged > plain + 0.08


def test_auto_never_shows_the_grid():
    z = np.repeat([1, 2], 200)
    assert not warns("grid of about", z, np.arange(400) % 3 == 0, None, "h")


@pytest.mark.parametrize(
    ("times", "grid"),
    [
        (np.repeat(np.cumsum([31, 28, 31, 30, 31, 30, 31, 31]), 2), "resolution 30"),
        (np.repeat(np.geomspace(1, 50, 20), 2), None),
        (np.repeat(np.geomspace(1, 50, 20), 9), "resolution"),
        (np.append(np.linspace(0.1, 19.9, 90), np.repeat([3, 6, 9, 12], 9)), None),
    ],
    ids=["calendar months", "repeated rows", "heavy ties", "heaps"],
)
def test_what_counts_as_a_grid(times, grid):
    text = repr(presmooth(times, times > 0, None, "h", fixed_bw=[0, 90]))
    assert ("time grid" not in text) if grid is None else (grid in text)


@pytest.mark.parametrize(
    "options", [{"estimand": "h"}, {"mode": "beran", "covariates": np.arange(400) % 20, "at": 9}]
)
def test_the_edge_of_a_grid_is_no_matter_where_the_criterion_is_flat(options):
    z = np.random.default_rng(0).exponential(4, 400)
    best = presmooth(z, z > 0, **options).bandwidth[-1]
    assert not warns("edge", z, z > 0, grid_bw=[0.6 * best, 0.7 * best], **options)


def test_smoothing_in_time_is_judged_where_rounded_times_are_recorded():
    """Between them, the spline would favour a curve that is half a step early."""
    rng, options = np.random.default_rng(SEED), {"mode": "smoothed-beran", "at": 0.5}
    z = np.ceil(rng.exponential(10, 20_000) / 0.3) * 0.3
    assert presmooth(z, z > 0, covariates=rng.random(20_000), **options).bandwidth[1] < 0.1


def test_a_smooth_probability_seldom_fails_the_check():
    """p is constant. The score passes 3 in about 5% of such samples, and 2.5 in 22%."""
    rng = np.random.default_rng(SEED)
    samples = (censored(rng.weibull(4, 1000), 0.8 * rng.weibull(4, 1000)) for _ in range(400))
    assert np.mean([fails_the_check(*x) for x in samples]) < 0.13


def test_limits_of_a_reflected_density_allow_for_its_bias():
    """The density is infinite at 0. They cover 93%, with a standard error of 1 here."""
    rng, t = np.random.default_rng(SEED), np.linspace(0.03, 0.25, 8)
    truth, inside = 0.7 * t**-0.3 * np.exp(-(t**0.7)), []
    for _ in range(200):
        rows = censored(rng.weibull(0.7, 150), 0.25 * rng.weibull(0.9, 150))
        fit = presmooth(*rows, None, "f", mode="smooth-km", x_est=t, conf_level=0.95)
        inside.append((fit.lower <= truth) & (truth <= fit.upper))
    assert np.mean(inside) > 0.89
