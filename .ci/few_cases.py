"""A pytest plugin that keeps a few of the selected cases of each test, for slow emulators."""

from __future__ import annotations

from itertools import groupby
from random import Random

import pytest

CASES = 4


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    tests = (list(cases) for _, cases in groupby(items, lambda item: item.nodeid.split("[")[0]))
    items[:] = [case for cases in tests for case in Random(0).sample(cases, min(CASES, len(cases)))]
