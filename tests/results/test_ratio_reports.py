"""The tables and plots of HazardRatios, and the colours that groups keep from plot to plot."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import presmooth
from presmooth._inference.ratios import Ratio, RatioTable
from presmooth._results.hazard_ratios import shown_ratios

from ..data import simulate


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def table(names, ratios=None, **extras):
    rows = len(next(iter(names.values())))
    ratios = np.outer([1, 0.5, 2], np.linspace(0.5, 2, rows)) if ratios is None else ratios
    with np.errstate(divide="ignore"):
        logs = [Ratio(*x, 0.25, 0.25) for x in np.log(ratios).T]
    return shown_ratios(RatioTable(0.9, "Hazard ratios", "Hazard ratio", names, logs, **extras))


def subgroups(rows):
    names = {
        "covariate": ("arm",) * rows,
        "value": ("b",) * rows,
        "reference": ("a",) * rows,
        "within": tuple(f"column {k // 3}" for k in range(rows)),
        "subgroup": ("$low$", 2, 3.5) * (rows // 3),
    }
    return table(names, p_interaction=[0.0004] * rows, counts=[(120, 45)] * rows)


def test_frames_and_pickles():
    result = pickle.loads(pickle.dumps(subgroups(3)))
    assert not result.estimate.flags.writeable
    frame = result.to_frame()
    statistics = ["estimate", "lower", "upper", "p_value", "p_constant", "p_interaction"]
    assert list(frame) == [*result.names, "n", "events", *statistics]
    assert frame.subgroup.tolist() == ["$low$", 2, 3.5]
    assert result.to_frame("polars")["subgroup"].to_list() == ["$low$", "2", "3.5"]
    assert repr(result).startswith("Hazard ratios, with 90% limits\n")


@pytest.mark.parametrize("is_given", [False, True])
@pytest.mark.parametrize("rows", [3, 60])
def test_the_text_of_a_forest_is_on_the_page_and_apart(rows, is_given):
    ax = subgroups(rows).plot(plt.subplots(layout="constrained")[1] if is_given else None)
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert {"0.50 (0.25 to 1.00)", "<0.001", "120", "column 0"} <= {x.get_text() for x in ax.texts}
    assert ax.get_xlabel() == "Hazard ratio, arm: b vs a"


def test_unbounded_limits_end_in_arrows():
    ratios = [[0, 2, np.nan], [0, 1, 0], [0.8, 4, np.inf]]
    ax = table({"group": ("a", "b", "c")}, ratios).plot()
    lines = {line.get_marker(): list(line.get_ydata()) for line in ax.lines}
    assert (lines["s"], lines["<"], lines[">"]) == ([1], [0, 2], [2])
    assert "not estimable" in [text.get_text() for text in ax.texts]


def test_a_ratio_along_a_covariate_passes_through_its_reference():
    ages = np.linspace(20, 80, 40)
    names = {"covariate": ("age",) * 40, "value": tuple(ages), "reference": (50,) * 40}
    result = table(names, rug=np.array([10.0, 30, 40]))
    ax = result.plot()
    assert_allclose(ax.lines[0].get_ydata(), np.insert(result.estimate, 20, 1))
    assert (ax.get_yscale(), ax.get_xlabel()) == ("log", "age")
    assert [segment[0, 0] for segment in ax.collections[-1].get_segments()] == [30, 40]
    assert "15 of 40 rows" in repr(result)


def looks(ax):
    labelled = (x for x in ax.lines if not x.get_label().startswith("_"))
    return {x.get_label(): (x.get_color(), x.get_linestyle()) for x in labelled}


TIMES, STATUS, _ = simulate()
ARM = np.array(list("abc") * 40)


@pytest.mark.parametrize("reference", "abc")
def test_a_group_keeps_its_colour_in_the_comparison(reference):
    fits = presmooth(TIMES, STATUS, by=ARM, presmoothing=False)
    own = looks(fits.plot())
    expected = {
        f"group = {x} less group = {reference}": own[f"group = {x}"]
        for x in "abc"
        if x != reference
    }
    assert looks(fits.compare(reference=reference, rng=1).plot()) == expected


def test_a_comparison_takes_the_colours_and_labels_of_its_set():
    result = presmooth(TIMES, STATUS, by=ARM, presmoothing=False).compare(rng=1)
    ax = result.plot(colors={"a": "grey", "c": "red"}, labels={"a": "Placebo", "c": "High dose"})
    assert looks(ax)["High dose less Placebo"] == ("red", "-")
    with pytest.raises(ValueError, match="colors names 'd'"):
        result.plot(colors={"d": "red"})


def test_groups_set_the_colour_and_causes_the_dashes():
    causes = STATUS * (1 + np.arange(120) % 2)
    one, both = (presmooth(TIMES, causes, by=ARM, cause=x, presmoothing=False) for x in (1, [1, 2]))
    colours = [colour for colour, _ in looks(one.plot()).values()]
    assert list(looks(both.plot()).values()) == [(x, y) for x in colours for y in ("-", "--")]
