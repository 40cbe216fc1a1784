"""What compare() says of tiny groups and of weights."""

import numpy as np
import pytest

from presmooth import PresmoothWarning, control_presmooth, presmooth

from ..data import ignore_warnings


@ignore_warnings
@pytest.mark.parametrize("presmoothing", [True, False])
@pytest.mark.parametrize("reference", [0, 1])
def test_one_row_gives_no_limits(presmoothing, reference):
    fits = presmooth([*range(1, 31), 25], [1] * 31, by=[0] * 30 + [1], presmoothing=presmoothing)
    with pytest.warns(PresmoothWarning, match="group = 1: with n = 1.*no limits"):
        result = fits.compare(reference=reference, rng=1)
    assert (result.lower[0], result.upper[0], result.p_value[0]) == (-np.inf, np.inf, 1)
    assert "tau = 25 is where group = 1 ends" in repr(result)


def test_a_tiny_group_that_cuts_off_most_events_warns():
    fits = presmooth([*range(1, 31), 1, 2, 3], [1] * 33, by=[0] * 30 + [1] * 3, presmoothing=False)
    with pytest.warns(PresmoothWarning, match="tau = 3 is where"):
        fits.compare()
    assert "is where" not in repr(fits.compare(tau=3))


@pytest.mark.parametrize(("kind", "other"), [(None, "sampling"), ("sampling", "frequency")])
def test_the_kind_of_weights_is_printed(kind, other):
    rows = {"times": np.arange(1, 21), "status": [1] * 20, "by": [0, 1] * 10, "weights": [90] * 20}
    text = repr(
        presmooth(**rows, fixed_bw=0, control=control_presmooth(weight_type=kind)).compare()
    )
    assert f"taken as {kind or 'frequency'} weights" in text
    assert f"weight_type={other!r}" in text
