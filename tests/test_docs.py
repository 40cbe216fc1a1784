"""Runs every code sample in the manual, the examples and the docstrings."""

import doctest
import re
import runpy

import matplotlib.pyplot as plt
import pytest
from numpy.testing import assert_allclose

from presmooth import _api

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


@pytest.mark.filterwarnings("ignore:age = 30.*upper edge:presmooth.PresmoothWarning")
@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_examples_print_and_save_figures(name, tmp_path, capsys):
    result = runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    assert capsys.readouterr().out
    assert list(tmp_path.glob("*.png"))
    if name == "survpresmooth_paper.py":
        for key, published in result["TABLE_2"].items():
            assert_allclose(result["bandwidths"][key], published, rtol=0.01, err_msg=str(key))
    if name == "fleet.py":
        assert result["effects"].ranking[0] == "cold_starts"


def test_docstring_examples():
    outcome = doctest.testmod(_api)
    assert outcome.attempted > 0
    assert outcome.failed == 0
