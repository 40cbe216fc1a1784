"""Jumps spread by the kernels of unbounded support, against a sum over every jump."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from presmooth._numerics.curves import Steps
from presmooth._numerics.kernels import kernel_named
from presmooth._numerics.smoothing import Reflection, SmoothSurvival


def test_the_normal_sums_keep_their_precision_far_into_the_tail():
    t = np.linspace(-12, 37, 2001)
    found = kernel_named("gaussian").beyond(np.zeros(1), np.ones(1), t, 1.0)
    assert_allclose(found, stats.norm.sf(t), rtol=1e-11)
    assert_allclose(found, stats.norm.sf(t), rtol=0, atol=4e-16)


@pytest.mark.parametrize("width", [0.02, 0.3, 50])
@pytest.mark.parametrize(("name", "law"), [("gaussian", stats.norm), ("cauchy", stats.cauchy)])
def test_crowded_jumps_are_condensed_without_loss(name, law, width):
    rng = np.random.default_rng(0)
    time, mass = np.sort(rng.weibull(2, 5000)), rng.dirichlet(np.ones(5000))
    steps = Steps(time, np.append(np.cumsum(mass[::-1])[-2::-1], 0), 1.0)
    curve = SmoothSurvival(steps, Reflection(kernel_named(name), width, -np.inf))
    assert len(curve._masses[0]) < 4000
    t = np.append(np.linspace(0, 3, 50), time[-1] + width * np.arange(5))
    u = (t[:, None] - time) / width
    assert_allclose(curve(t), law.sf(u) @ mass, rtol=1e-9)
    assert_allclose(curve.density(t), law.pdf(u) @ mass / width, rtol=1e-9)
    later = np.linspace(0, 1, 2001)
    assert_allclose(curve.area(1), np.mean(curve((later[1:] + later[:-1]) / 2)), rtol=1e-6)
