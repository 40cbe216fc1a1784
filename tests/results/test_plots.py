import datetime

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import control_presmooth, covariate_effects, datasets, presmooth, screen_covariates

from ..data import MODE_ESTIMANDS, ignore_warnings, mode_arguments, outcome, simulate


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@ignore_warnings
@pytest.mark.parametrize(("mode", "estimand"), MODE_ESTIMANDS)
def test_the_line_is_the_estimate(mode, estimand):
    z, d, x = simulate()
    fit = presmooth(
        z,
        d,
        conf_level=0.9,
        control=control_presmooth(n_boot=20),
        **mode_arguments(mode, x, estimand=estimand),
    )
    ax = fit.plot()
    t, values = ax.lines[0].get_data()
    assert_allclose(values[1:], fit(t[1:]))
    is_step = estimand in "SH" and mode not in ("smooth-km", "smoothed-beran", "spline")
    assert (ax.lines[0].get_drawstyle() == "steps-post") == is_step
    assert ax.get_xlim()[1] == t[-1] <= z.max()
    assert len(ax.collections) == 1
    assert ax.get_xlabel() == "Time"
    assert ax.get_ylabel()


def test_groups_marks_and_the_at_risk_table():
    data = datasets.load_alloauto()
    fits = presmooth(
        "time", "delta", data, by="type", control=control_presmooth(time_unit="months")
    )
    ax = fits.plot(at_risk=True)
    ax.figure.canvas.draw()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["type = 1", "type = 2"]
    assert ax.get_xlabel() == "Time (months)"
    first, marks, second, _ = ax.lines
    assert first.get_color() == marks.get_color() != second.get_color()
    assert set(marks.get_xdata()) == set(data["time"][(data["type"] == 1) & (data["delta"] == 0)])
    counts = [(text.xy[0], int(text.get_text())) for text in ax.texts if text.get_text().isdigit()]
    assert counts[:7] == [
        (t, np.sum(data["time"][data["type"] == 1] >= t)) for t in range(0, 61, 10)
    ]


def test_curves_added_to_axes_get_new_colours_and_take_styles():
    fit = presmooth(*outcome("allo"))
    ax = fit.plot(censoring=False)
    fit.plot(ax, censoring=False)
    fit.plot(ax, censoring=False, c="red", ls=":", label="mine")
    assert len({line.get_color() for line in ax.lines}) == 3
    assert (ax.lines[2].get_color(), ax.lines[2].get_label()) == ("red", "mine")


@ignore_warnings
@pytest.mark.parametrize(
    "options",
    [
        {"bw_selec": "boot"},
        {"bw_selec": "boot", "estimand": "h"},
        {"bw_selec": "boot", "estimand": "h", "grid_bw": [[0, 1, 0.5], [0.9, 0.3, 0.3]]},
        {"mode": "smooth-km"},
        {"mode": "smoothed-beran", "covariates": simulate()[2], "at": 0.5},
    ],
)
def test_criterion_marks_the_selected_bandwidth(options):
    fit = presmooth(*simulate()[:2], control=control_presmooth(n_boot=30), rng=1, **options)
    ax = fit.plot_criterion()
    ax.figure.canvas.draw()
    assert_allclose(ax.lines[-1].get_xydata()[0, : len(fit.bandwidth)], fit.bandwidth)


def test_labels_are_not_read_as_mathematics():
    ax = presmooth(*simulate()[:2], by=["$ 1% to $ 2%", "b"] * 60, fixed_bw=1).plot(at_risk=True)
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 2


@pytest.mark.parametrize("parse_math", [True, False])
def test_a_dollar_sign_is_drawn_as_it_is(parse_math):
    fits = presmooth(*simulate()[:2], by=["a", "b"] * 60, presmoothing=False)
    with plt.rc_context({"text.parse_math": parse_math}):
        ax = fits.plot(at_risk=True, labels={"a": "$5 to $9"})
    ax.figure.canvas.draw()
    (cell,) = (text for text in ax.texts if "$" in text.get_text())
    for text in (ax.get_legend().get_texts()[0], cell):
        plain = ax.text(0, 0, "$5 to $9", parse_math=False, font=text.get_fontproperties())
        assert text.get_window_extent().width == pytest.approx(plain.get_window_extent().width)


def test_colours_and_labels_by_key():
    days = np.array(["2020-01-01", "2021-01-01"] * 60, "M8[D]")
    fits = presmooth(*simulate()[:2], by={"day": days}, presmoothing=False)
    key = datetime.date(2021, 1, 1)
    ax = fits.plot(at_risk=[0], color="grey", colors={key: "red"}, labels={days[1]: "Later"})
    assert [line.get_color() for line in ax.lines] == ["grey", "grey", "red", "red"]
    names = ["day = 2020-01-01", "Later"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == names
    assert [text.get_text() for text in ax.texts if text.get_color() == "red"] == ["Later", "60"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colors": {"c": "red"}}, "colors names 'c', which has no curve; the keys are 'a'.*'b'"),
        ({"labels": {1: "One"}}, "labels names 1, which has no curve"),
        ({"labels": ["One", "Two"]}, "labels must be a mapping by key, not a list"),
        ({"colors": {"a": "reddish"}}, "'reddish', which is not a Matplotlib colour"),
    ],
)
def test_bad_colours_and_labels_are_refused_before_a_figure_opens(options, message):
    fits = presmooth(*simulate()[:2], by=["a", "b"] * 60, presmoothing=False)
    with pytest.raises(ValueError, match=message):
        fits.plot(**options)
    assert plt.get_fignums() == []


def test_censoring_is_marked_on_all_curves_or_on_none():
    def marked(ax):
        return sum(line.get_marker() == "|" for line in ax.lines)

    fits = presmooth(*simulate(1500)[:2], by=np.arange(1500) < 100, presmoothing=False)
    large, small = fits.values()
    assert (marked(small.plot()), marked(large.plot())) == (1, 0)
    assert (marked(fits.plot()), marked(fits.plot(censoring=True))) == (0, 2)
    assert marked(large.plot(small.plot())) == marked(small.plot(large.plot())) == 0
    assert marked(large.plot(small.plot(censoring=True))) == 1


def test_no_criterion_without_a_search():
    with pytest.raises(ValueError, match="no criterion"):
        presmooth(*outcome("allo")).plot_criterion()


def test_covariate_plots():
    z, d, x = simulate(covariates=3)
    effects = covariate_effects(z, d, covariates=x, fixed_bw=1)
    bars, profiles = effects.plot()
    assert [label.get_text() for label in bars.get_yticklabels()] == list(effects.ranking)
    assert len(profiles.lines) == 3
    screening = screen_covariates(z, d, covariates=x)
    assert_allclose(screening.plot()[0].images[0].get_array(), screening.correlation)
