"""Imports flow one way, and the public surface is what the manual says."""

import ast
import re
from collections import Counter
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
    listed = re.findall(r"`([\w.]+)/?`", "".join(re.findall(r"\n\| `[_a-z][\w./`, ]*\|", page)))
    present = {path.name for path in PACKAGE.iterdir()}
    assert set(listed) == present - {"__init__.py", "__pycache__", "py.typed"}


def test_numerics_know_nothing_of_samples_or_options():
    used = {target[0] for source, target in imports() if source[0] == "_numerics"}
    assert used == {"_numerics", "_support", "_native"}


def used_by(folder):
    return {target[0] for source, target in imports() if source[0] == folder} - {folder}


def test_what_predicts_knows_nothing_of_rows():
    assert used_by("_hazard") == {"_estimands", "_numerics", "_support", "_native"}
    assert used_by("_schema") == {"_columns", "_support"}
    assert used_by("_columns") == {"_support"}


def test_training_knows_nothing_of_options_or_modes():
    assert used_by("_training") == {"_episodes", "_schema", "_hazard", "_support", "_native"}


def test_results_only_show():
    """They reach models, errors and tests only through `_analysis`, which returns plain values."""
    computing = {"_spline", "_training", "_hazard", "_kernel", "_classical", "_native", "_input"}
    assert not used_by("_results") & computing
    used = {target for source, target in imports() if source[0] == "_results"}
    assert {x for x in used if x[0] == "_inference"} == {("_inference", "ratios")}
    asks_for_errors = r"scipy|linalg|\.(error|exact_errors|variance|covariance)\b"
    for path in (PACKAGE / "_results").rglob("*.py"):
        assert not re.search(asks_for_errors, path.read_text()), path.name


def test_what_is_shown_asks_about_intervals_in_two_places():
    """One is for the rows of a curve, and the other for a comparison of groups."""
    paths = (
        x for y in ("_results", "_inference", "_analysis") for x in (PACKAGE / y).rglob("*.py")
    )
    asking = [x.name for x in paths for _ in re.findall(r"has_intervals|\.left\b", x.read_text())]
    assert sorted(asking) == ["design.py", "rows.py"]


def test_no_folder_has_over_18_files_of_code():
    folders = PACKAGE, *(ROOT / name for name in ("csrc", "tests", "benchmarks"))
    code = (x for folder in folders for x in folder.rglob("*") if x.suffix in (".py", ".c", ".h"))
    assert max(Counter(x.parent for x in code).values()) <= 18


def test_only_the_kernel_modes_know_of_bandwidths():
    """The spline takes from them only the classical curve, which stands in if it cannot fit."""
    outside = {"_spline", "_hazard", "_inference", "_results", "_options", "_input", "_classical"}
    used = {target for source, target in imports() if source[0] in {*outside, "_analysis"}}
    assert {x for x in used if x[0] == "_kernel"} == {("_kernel", "marginal", "stand_in")}
