"""A pytest plugin that keeps a few of the selected cases of each test, for short runs."""

from __future__ import annotations

import re
from itertools import groupby
from random import Random

import pytest

CASES = 4
# These use nothing more of the libraries or the compiler than the rest. Tests that name no engine
# run on the widest, so the others get only one data set of R's and the likelihoods.
SLOW = re.compile(
    "scalar|avx|exact_ones|criterion_equals|reference_case|test_properties|test_robustness"
    "|test_memory|test_typing|examples_print"
)
KEPT = re.compile("each_instruction_set|test_likelihood.py")


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--quickest", action="store_true", help="also leave out the slowest tests")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if config.getoption("quickest"):
        items[:] = [x for x in items if KEPT.search(x.nodeid) or not SLOW.search(x.nodeid)]
    tests = (list(cases) for _, cases in groupby(items, lambda item: item.nodeid.split("[")[0]))
    items[:] = [case for cases in tests for case in Random(0).sample(cases, min(CASES, len(cases)))]
