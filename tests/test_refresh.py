"""The benchmarks' summaries, and the copying of printed tables into the manual."""

import argparse

import numpy as np
import pytest

from benchmarks import refresh
from benchmarks.report import table
from benchmarks.summary import coverage_row, ratio_row

OLD = "| a |\n|---|\n| 1 |\n| 2 |\n"
NEW = "| a | b |\n|---|---|\n| 3 | \\1 |\n"
PAGE = (
    "Before.\n\n<!-- one: Error (%) -->\n\n{}\nNot marked:\n\n"
    + OLD
    + "\n<!-- two: Beside SciPy... -->\n\n{}"
)


@pytest.fixture
def page(tmp_path):
    path = tmp_path / "page.md"
    path.write_text(PAGE.format(OLD, OLD))
    return path


def show(title="Error (%)"):
    table(title, ["a", "b"], [[3, "\\1"]])


def command(page, *words, run=show):
    parser = argparse.ArgumentParser()
    refresh.add_options(parser)
    refresh.run_and_update(run, page, parser.parse_args(words))


def test_only_the_marked_table_with_the_printed_title_is_replaced(page, capsys):
    command(page, "--update", run=lambda: [show(), show("Error (%), more")])
    assert page.read_text() == PAGE.format(NEW, OLD)
    shown = capsys.readouterr()
    assert NEW in shown.out
    assert "Not in the output: two" in shown.err


def test_saved_output_updates_the_page_without_a_run(page, tmp_path, capsys):
    files = tmp_path / "one.txt", tmp_path / "two.txt"
    for file, title in zip(files, ("Error (%)", "Beside SciPy, 3 ms"), strict=True):
        command(page, run=lambda title=title: show(title))
        file.write_text(capsys.readouterr().out)
    assert page.read_text() == PAGE.format(OLD, OLD)
    command(page, "--update-from", *map(str, files), run=pytest.fail)
    assert page.read_text() == PAGE.format(NEW, NEW)


def test_a_table_that_was_cut_short_is_not_copied(page, capsys):
    with pytest.raises(ZeroDivisionError):
        table("Error (%)", ["a"], ([1 / x] for x in (1, 0)))
    refresh.update(page, [capsys.readouterr().out])
    assert page.read_text() == PAGE.format(OLD, OLD)


def test_quick_output_and_a_page_without_marks_are_refused(page):
    with pytest.raises(SystemExit, match="quick run"):
        command(page, "--update", run=lambda: [print(refresh.QUICK), show()])
    assert page.read_text() == PAGE.format(OLD, OLD)
    page.write_text(OLD)
    with pytest.raises(SystemExit, match="marks no table"):
        command(page, "--update")


def test_a_summary_gives_the_mean_and_names_the_worst_design():
    assert ratio_row("Error", {"a": 0.5, "b": 8}) == ["Error", "2.00", "8.00 (b)"]
    row = coverage_row("Covers", {"a": 90, "b": 96, "c": np.nan})
    assert row == ["Covers, % (2 cases of 3)", "93.0", "90.0 (a)"]
    assert ratio_row("Error", {"a": np.nan}) == ["Error", "not measured", ""]
