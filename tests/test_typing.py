"""What a type checker sees of the public interface."""

from typing import get_args

from mypy import api

from presmooth._modes import MODES
from presmooth._options import names

from .data import ROOT

# mypy reports an ignore that is not needed, so each one here asserts an error.
SCRIPT = """
import numpy as np
from typing import assert_type

from presmooth import Control, Curve, CurveSet, control_presmooth, presmooth, r

t, d = np.arange(9.0), np.ones(9)
assert_type(presmooth(t, d, None, "h", control=Control(n_boot=10)), Curve)
assert_type(presmooth(t, d, covariates=t, at=0.5), Curve)
assert_type(presmooth(t, d, by=d), CurveSet)
assert_type(presmooth("time", "delta", {}, by="arm")["A"](12.0), float)
assert_type(r.presmooth(t, d, bw_selec="plug-in"), Curve)
several: CurveSet = presmooth(t, d, covariates=t, at=[1, 2])
presmooth(t, d, estimand="x")  # type: ignore[call-overload]
presmooth(t, d, mode="cox")  # type: ignore[call-overload]
presmooth(t, d, by=d).estimate  # type: ignore[attr-defined]
control_presmooth(na_action="drop")  # type: ignore[arg-type]
"""


def test_mypy_understands_a_users_script(tmp_path, monkeypatch):
    (tmp_path / "script.py").write_text(SCRIPT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYPYPATH", str(ROOT) if (ROOT / "presmooth").exists() else "")
    report, errors, status = api.run(["--strict", "--follow-imports=silent", "script.py"])
    assert status == 0, report + errors


def test_the_literals_are_what_the_modes_take():
    modes = [mode.can for name, mode in MODES.items() if name != "spline"]
    assert set(get_args(names.ModeName)) == {*MODES, "turnbull"}
    assert set(get_args(names.KernelName)) == {x for can in modes for x in can.kernels}
    assert set(get_args(names.Bound)) == {x for can in modes for x in can.bounds}
    selectors = {x for can in modes for x in can.selectors}
    assert set(get_args(names.Selector)) == selectors | {"fixed", "plugin"}
