"""Imports flow one way, and the public surface is what the manual says."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import presmooth

from .data import ROOT

PACKAGE = Path(presmooth.__path__[0])


def imports():
    """Pairs of importing and imported module, each as a tuple of names below the package."""
    for path in PACKAGE.rglob("*.py"):
        module = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                for name in [node.module] if node.module else [alias.name for alias in node.names]:
                    yield module, module[: -node.level] + tuple(name.split("."))


def test_no_cycle_among_modules_or_among_subpackages():
    for depth in (1, 2):
        graph = {}
        for source, target in imports():
            if source[:depth] != target[:depth]:
                graph.setdefault(source[:depth], set()).add(target[:depth])
        assert len(list(TopologicalSorter(graph).static_order())) > 15


def test_only_the_entry_point_knows_of_r():
    assert {source for source, target in imports() if target[0] == "r" != source[0]} == {("_api",)}


def test_every_public_name_is_in_the_reference():
    page = (ROOT / "docs" / "api.md").read_text()
    listed = re.findall(r"\.\. auto\w+:: (?:presmooth\.)?(\w+)", page)
    assert sorted(listed) == sorted([*presmooth.__all__, "r", "sklearn"])


def test_the_architecture_page_lists_the_tree():
    page = (ROOT / "docs" / "architecture.md").read_text()
    listed = re.findall(r"`([\w.]+)/?`", "".join(re.findall(r"\n\| `\w[\w./`, ]*\|", page)))
    present = {path.name for path in PACKAGE.iterdir()}
    assert set(listed) == present - {"__init__.py", "__pycache__", "py.typed"}


def test_numerics_know_nothing_of_samples_or_options():
    used = {target[0] for source, target in imports() if source[0] == "_numerics"}
    assert used == {"_numerics", "_support", "_native"}


def test_the_hazard_model_sees_plain_arrays():
    used = {target[0] for source, target in imports() if source[0] == "_hazard"}
    assert used == {"_hazard", "_estimands", "_numerics", "_support", "_native"}


def test_only_the_kernel_modes_know_of_bandwidths():
    """The spline takes from them only the classical curve, which stands in if it cannot fit."""
    outside = {"_spline", "_hazard", "_inference", "_results", "_options", "_input", "_data"}
    used = {target for source, target in imports() if source[0] in outside}
    assert {x for x in used if x[0] == "_kernel"} == {("_kernel", "marginal", "stand_in")}
