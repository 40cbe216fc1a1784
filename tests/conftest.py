import os

import pytest
from hypothesis import settings

from presmooth._native import core

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """xdist's workers already fill the cores. They load NumPy before they read this file, so they
    must inherit the limit."""
    if config.getoption("numprocesses", None):
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(params=core.instruction_sets())
def engine(request):
    """Runs the test once on each instruction set that this processor has."""
    core.use_instruction_set(request.param)
    yield request.param
    core.use_instruction_set(core.instruction_sets()[0])
