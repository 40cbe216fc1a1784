"""Runs R packages as black boxes, where they are installed."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from ..designs.papers import Floats


@cache
def has_r_package(name: str) -> bool:
    command = ["Rscript", "-e", f"library({name})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def run_r(package: str, code: str, **columns: Floats) -> str:
    """What the code prints, with the package loaded and the columns in a data frame `d`."""
    with tempfile.TemporaryDirectory() as folder:
        rows = np.transpose([*columns.values()])
        np.savetxt(Path(folder, "d.csv"), rows, "%.15g", ",", header=",".join(columns), comments="")
        Path(folder, "call.R").write_text(f"library({package}); d <- read.csv('d.csv')\n{code}\n")
        command = ["Rscript", "call.R"]
        return subprocess.run(
            command, cwd=folder, capture_output=True, check=True, text=True
        ).stdout
