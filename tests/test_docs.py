"""Runs every code sample in the manual, the examples and the docstrings."""

import dataclasses
import doctest
import inspect
import re
import runpy
import shutil
from functools import cached_property

import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose

import presmooth
import presmooth.r
from presmooth._covariates.effects import CovariateEffects
from presmooth._covariates.screening import Screening
from presmooth._numerics.logistic import WaldTable
from presmooth._results.comparison import Comparison

from .data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = ROOT / "docs" / "examples"


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_samples_run_and_print_what_the_page_shows(page, capsys):
    shutil.copytree(EXAMPLES, "docs/examples")  # samples read their tables as from a clone's root
    namespace = {"__name__": "sample"}
    for code, shown in re.findall(
        r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", page.read_text("utf-8"), re.S
    ):
        exec(compile(code, page.name, "exec"), namespace)
        assert capsys.readouterr().out.split() == shown.split()


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_examples_print_and_save_figures(name, tmp_path, capsys):
    result = runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    assert capsys.readouterr().out
    assert list(tmp_path.glob("*.png"))
    if name == "survpresmooth_paper.py":
        for key, published in result["TABLE_2"].items():
            assert_allclose(result["bandwidths"][key], published, rtol=0.01, err_msg=str(key))
    if name == "fleet.py":
        assert result["effects"].ranking == ("cold_starts", "load", "speed")


def attributes_of(cls):
    """The public fields of a class, and the properties that stand for fields."""
    names = {x.name for x in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    for name, member in inspect.getmembers(cls):
        if isinstance(member, (property, cached_property)) and not member.__doc__:
            names.add(name)
    return {name for name in names if not name.startswith("_")}


def public_objects():
    """Every exported name, the classes of their results, and the methods of all those classes.

    A property without a docstring is described by its class, as a field is.
    """
    found = {cls.__name__: cls for cls in (Comparison, CovariateEffects, Screening, WaldTable)}
    for module in (presmooth, presmooth.datasets, presmooth.r):
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    found["presmooth.r"] = presmooth.r
    for title, cls in list(found.items()):
        for name, member in inspect.getmembers(cls) if inspect.isclass(cls) else []:
            function = getattr(member, "fget", getattr(member, "func", member))  # of a property
            if name in attributes_of(cls):
                continue
            is_ours = inspect.isfunction(function) and function.__module__.startswith("presmooth")
            if is_ours and (name == "__call__" or not name.startswith("_")):
                found[f"{title}.{name}"] = function
    return found


PUBLIC = public_objects()


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_an_example_that_runs_alone(name):
    text = inspect.cleandoc(PUBLIC[name].__doc__)
    assert "\nExamples\n--------\n" in text
    assert not re.search(r"docs/|\.md\b", text)
    test = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert outcome.failed == 0, "".join(report)
    assert any(example.want for example in test.examples)


@pytest.mark.parametrize("name", [name for name in PUBLIC if callable(PUBLIC[name])])
def test_every_argument_and_field_is_described(name):
    thing = PUBLIC[name]
    if inspect.isclass(thing):
        names = attributes_of(thing)
    else:
        names = set(inspect.signature(thing, follow_wrapped=False).parameters)
        if names == {"args", "kwargs"}:  # a decorator's
            names = set(inspect.signature(thing).parameters)
    entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n    \S", inspect.cleandoc(thing.__doc__), re.M)
    assert names - {"self"} <= set(re.findall(r"\w+", " ".join(entries)))
