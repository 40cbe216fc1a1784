import dataclasses
import pickle

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid

from presmooth import control_presmooth, datasets, presmooth
from presmooth._modes import MODES

from ..data import MODE_ESTIMANDS, ignore_warnings, load, mode_arguments, outcome, simulate


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand"), MODE_ESTIMANDS)
def test_results_are_frozen_and_survive_pickling(mode, estimand):
    z, d, x = simulate()
    control = control_presmooth(n_boot=24, save_data=True, save_mise=True)
    original = presmooth(
        z, d, conf_level=0.9, control=control, **mode_arguments(mode, x, False, estimand)
    )
    for fit in (original, pickle.loads(pickle.dumps(original))):
        assert_allclose(fit(fit.x_est), original.estimate, atol=1e-13)
        assert fit.summary() == original.summary()
        values = [getattr(fit, name) for name in dir(fit) if name[0] != "_" and name != "rows"]
        arrays = [
            v
            for v in (*values, *fit.data.values(), *(fit.grid_bw or ()))
            if isinstance(v, np.ndarray)
        ]
        assert all(array.dtype == np.float64 and not array.flags.writeable for array in arrays)
        assert fit.bandwidth.ndim == 1
        with pytest.raises(dataclasses.FrozenInstanceError):
            fit.estimate = None


def test_fields_are_none_where_r_gives_null():
    fixed, plugin = presmooth(*outcome("allo"), fixed_bw=5), presmooth(*outcome("allo"))
    for name in (
        "pilot_bw",
        "grid_pil",
        "grid_bw",
        "mise",
        "data",
        "lower",
        "upper",
        "logistic",
        "at",
    ):
        assert getattr(fixed, name) is None
    assert plugin.grid_pil is None
    assert (plugin.n, plugin.n_events, len(plugin.pilot_bw)) == (50, 22, 2)


def test_evaluation():
    fit = presmooth([1, 2, 3, 4], [1, 1, 0, 0], presmoothing=False, x_est=[3, 1, 1, 0])
    assert_array_equal(fit.estimate, [0.5, 0.75, 0.75, 1])
    assert (fit(1), fit(np.nextafter(1, 0)), fit(-5), fit(np.inf)) == (0.75, 1, 1, 0.5)
    assert isinstance(fit(1), float)
    assert fit([[1, 2]]).shape == (1, 2)
    assert fit([]).shape == (0,)
    with pytest.raises(ValueError, match="t must hold finite"):
        fit(np.nan)


def test_quantiles_and_restricted_mean_by_hand():
    fit = presmooth([1, 2, 3, 4], [1, 1, 0, 0], presmoothing=False)
    assert_array_equal(fit.quantile([0.1, 0.25, 0.5, 0.6]), [1, 1, 2, np.nan])
    assert (fit.rmst(2.5), fit.rmst()) == (2.0, 2.75)
    assert "not reached" in repr(presmooth([1, 2, 3], [1, 0, 0], presmoothing=False))
    with pytest.raises(ValueError, match="beyond the last follow-up"):
        fit.rmst(6)
    assert presmooth([1, 2, 3, 4], [1, 1, 0, 1], presmoothing=False).rmst(6) == 2.75
    with pytest.raises(ValueError, match="q must be"):
        fit.quantile(50)


@ignore_warnings
@pytest.mark.parametrize("mode", MODES)
def test_summaries_agree_with_the_curve(mode):
    z, d, x = simulate()
    fit, t = presmooth(z, d, **mode_arguments(mode, x)), np.linspace(0, 1.3, 50_001)
    assert fit.rmst(1.3) == pytest.approx(trapezoid(fit(t), t), abs=1e-4)
    assert fit(fit.quantile(0.4) - 1e-6) > 0.6 >= fit(fit.quantile(0.4)) - 1e-9
    assert presmooth(z, d, **mode_arguments(mode, x, estimand="H")).quantile(0.4) == fit.quantile(
        0.4
    )


def test_summary_abridges_a_long_table_and_adds_named_fields():
    fit = presmooth(*outcome("lung"))
    assert len(repr(fit).splitlines()) <= 6
    assert len(fit.summary().splitlines()) < 20 < 228 < len(fit.summary(long=True).splitlines())
    assert "pilot_bw" in fit.summary(more="pilot.bw")
    with pytest.raises(ValueError, match="more='call'"):
        fit.summary(more=["call"])


def test_frames():
    fits = presmooth(
        "time", "delta", datasets.load_alloauto(as_frame=True), by="type", conf_level=0.9, rng=1
    )
    assert list(fits[1].to_frame().columns) == ["x_est", "estimate", "lower", "upper"]
    frame = fits.to_frame("polars")
    assert_array_equal(frame.filter(pl.col("type") == 2)["upper"], fits[2].upper)
    assert "type = 2" in repr(pickle.loads(pickle.dumps(fits)))


def test_datasets_are_the_published_ones():
    alloauto, kidtran = datasets.load_alloauto(), datasets.load_kidtran()
    assert_array_equal(
        alloauto["time"], np.concatenate([load("allo")["time"], load("auto")["time"]])
    )
    assert_array_equal(
        [kidtran["time"], kidtran["delta"], kidtran["age"]], list(load("kidtran").values())
    )
