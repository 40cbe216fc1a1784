"""Figures judged by their geometry: no text on other text or off the page."""

import io
import pickle
from dataclasses import replace
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from presmooth import CurveSet, control_presmooth, covariate_effects, datasets, presmooth
from presmooth._results.plots.at_risk import count_text

from ..data import COUNTS, ignore_warnings, simulate

DATA = datasets.load_alloauto()
LONG = "Standard care with a second-line rescue!"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def km(times=DATA["time"], status=DATA["delta"], **options):
    return presmooth(times, status, presmoothing=False, **options)


def arms():
    return km(by={"type": DATA["type"]}, conf_level=0.95)


def eight(names):
    return km(by={"arm": np.resize(names, 101)})


def texts_of(ax):
    found = [*ax.texts, ax.title, ax.xaxis.label, ax.yaxis.label]
    found += ax.get_legend().get_texts() if ax.get_legend() else []
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        found += [tick.label1 for tick in axis.get_major_ticks() if low <= tick.get_loc() <= high]
    return [text for text in found if text.get_visible() and text.get_text()]


def assert_legible(figure):
    figure.canvas.draw()
    boxes = [(t.get_text(), t.get_window_extent()) for ax in figure.axes for t in texts_of(ax)]
    page = figure.bbox.padded(0.5)
    assert [text for text, box in boxes if page.count_contains(box.corners()) < 4] == []
    assert [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)] == []
    cells = [t.get_window_extent() for ax in figure.axes for t in ax.texts if t.get_visible()]
    assert not any(cell.overlaps(ax.bbox) for cell in cells for ax in figure.axes)


def table_of(ax):
    """The rows from the top, each as a mapping from time to count."""
    ax.figure.canvas.draw()
    rows = {}
    for text in ax.texts:
        if text.get_text().isdigit():
            rows.setdefault(-text.xyann[1], {})[text.xy[0]] = int(text.get_text())
    return [rows[depth] for depth in sorted(rows)]


def counted(times):
    return [{t: np.sum(DATA["time"][DATA["type"] == k] >= t) for t in times} for k in (1, 2)]


def stacked(layout, **options):
    figure, axes = plt.subplots(2, 1, figsize=(6, 7), layout=layout, **options)
    for ax in axes:
        arms().plot(ax, at_risk=True)
    return figure


def side_by_side():
    figure, axes = plt.subplots(1, 2, figsize=(7, 3.2))
    for ax in axes:
        arms().plot(ax, at_risk=True)
    return figure


def subfigures(layout):
    figure = plt.figure(figsize=(9, 4), layout=layout)
    for part in figure.subfigures(1, 2):
        arms().plot(part.subplots(), at_risk=True)
    return figure


def one_after_the_other():
    ax = plt.subplots()[1]
    for name, fit in zip(["allogeneic", "autologous"], arms().values(), strict=True):
        fit.plot(ax, at_risk=True, label=name)
    return ax.figure


def zoomed():
    ax = arms().plot(at_risk=True)
    ax.set_xlim(0, 24)
    return ax.figure


def six_digits(size):
    times = np.linspace(1, 1000, 300_000)
    fits = km(times, times > 0, by=np.arange(300_000) % 2, x_est=[0, 1000])
    return fits.plot(plt.subplots(figsize=size)[1], at_risk=np.arange(0, 1001, 200)).figure


def by_hand(*places):
    figure = plt.figure(figsize=(6.4, 3.2 + 1.6 * len(places)))
    for ax in [figure.add_axes(place) for place in places]:
        arms().plot(ax, at_risk=True)
    return figure


def large_type():
    with plt.rc_context({"font.size": 18}):
        return arms().plot(at_risk=True).figure


def shrunk():
    figure = arms().plot(at_risk=True).figure
    figure.set_size_inches(3.4, 3)
    return figure


FIGURES = {
    "plain": lambda: arms().plot(at_risk=True).figure,
    "stacked": lambda: stacked(None),
    "stacked, tight": lambda: stacked("tight"),
    "stacked, constrained and shared": lambda: stacked("constrained", sharex=True),
    "side by side": side_by_side,
    "subfigures": lambda: subfigures(None),
    "subfigures, constrained": lambda: subfigures("constrained"),
    "one after the other": one_after_the_other,
    "zoomed": zoomed,
    "one long label": lambda: eight([LONG, *"bcdefgh"]).plot(at_risk=True).figure,
    "one long label, on given axes": lambda: (
        eight([LONG, *"bcdefgh"]).plot(plt.subplots()[1], at_risk=True).figure
    ),
    "long labels": lambda: eight([LONG + x for x in "abcdefgh"]).plot(at_risk=True).figure,
    "six digits": lambda: six_digits((6.4, 4.8)),
    "six digits in one column": lambda: six_digits((3.2, 3)),
    "placed by hand": lambda: by_hand([0.1, 0.1, 0.85, 0.85]),
    "stacked by hand": lambda: by_hand([0.1, 0.56, 0.85, 0.42], [0.1, 0.08, 0.85, 0.42]),
    "large type": large_type,
    "shrunk": shrunk,
}


@pytest.mark.parametrize("name", FIGURES)
def test_the_table_is_legible_and_leaves_room_for_the_curves(name):
    figure = FIGURES[name]()
    assert_legible(figure)
    assert all(len(row) >= 3 for ax in figure.axes for row in table_of(ax))
    area = sum(ax.bbox.width * ax.bbox.height for ax in figure.axes)
    assert area > 0.3 * figure.bbox.width * figure.bbox.height


@pytest.mark.filterwarnings("error::UserWarning")
def test_axes_placed_by_hand_move_only_for_a_table_that_needs_the_room():
    figure, ax = plt.subplots()
    inset = figure.add_axes([0.65, 0.7, 0.2, 0.15])
    km().plot(ax, at_risk=True)
    assert_legible(figure)
    assert_allclose(inset.get_position().bounds, [0.65, 0.7, 0.2, 0.15])
    (roomy,) = by_hand([0.2, 0.3, 0.7, 0.6]).axes
    assert_allclose(roomy.get_position().bounds, [0.2, 0.3, 0.7, 0.6])


@pytest.mark.parametrize(("height", "lines"), [(4.8, 1), (7, 2)])
def test_all_rows_take_the_same_number_of_lines(height, lines):
    ax = eight([LONG, *"bcdef"]).plot(plt.subplots(figsize=(6.4, height))[1], at_risk=True)
    assert_legible(ax.figure)
    cells = [text for text in ax.texts if text.get_text()]
    assert len({text.xyann[1] for text in cells}) == 1 + 6 * lines
    assert ("f" if lines == 1 else "arm = f") in [text.get_text() for text in cells]


@pytest.mark.parametrize("scale", [1e-6, 9])
def test_the_table_counts_people_whatever_their_sampling_weights(scale):
    weights = scale * np.linspace(0.5, 2, 101)
    fits = km(by=DATA["type"], weights=weights)
    assert table_of(fits.plot(at_risk=[0, 12, 24])) == counted([0, 12, 24])
    assert_allclose(fits[1].risk_table([0])["at_risk"], weights[DATA["type"] == 1].sum())


def test_the_table_counts_frequencies():
    assert table_of(km(weights=np.full(101, 3)).plot(at_risk=[0])) == [{0: 303}]


@ignore_warnings
def test_only_curves_of_the_same_rows_share_a_row():
    z, d, x = simulate()
    fits = presmooth(z, d, by=np.arange(120) < 50, covariates=x, at=[0.3, 0.7], fixed_bw=0.5)
    assert table_of(fits.plot(at_risk=[0])) == [{0: 70}, {0: 50}]
    own = CurveSet({"a": km(z, d), "b": km(z, 1 - d), "c": km(z[:50], d[:50])})
    assert table_of(own.plot(at_risk=[0])) == [{0: 120}, {0: 50}]


@pytest.mark.parametrize("x_est", [None, [0, 60, 70]])
def test_the_plot_starts_where_follow_up_does(x_est):
    entry = 50 + np.arange(101) % 2 / 100
    ax = km(50 + DATA["time"], entry=entry, x_est=x_est, conf_level=0.9).plot(at_risk=True)
    assert ax.get_xlim()[0] == 50
    assert next(iter(table_of(ax)[0].items())) == (50, 51)


def test_curves_drawn_in_turn_share_one_table():
    (ax,) = one_after_the_other().axes
    assert table_of(ax) == counted(range(0, 61, 10))
    words = [text.get_text() for text in ax.texts if text.get_text()[:1].isalpha()]
    assert words == ["Number at risk", "allogeneic", "autologous"]


def test_the_table_follows_limits_and_ticks_set_later():
    ax = arms().plot(plt.subplots()[1], at_risk=True)
    ax.set_xlim(0, 24)
    assert table_of(ax) == counted(range(0, 21, 5))
    ax.set_xticks(range(0, 25, 2))
    assert table_of(ax) == counted(range(0, 25, 2))
    first = np.array(ax.figure.canvas.buffer_rgba())
    ax.figure.canvas.draw()
    assert np.array_equal(first, ax.figure.canvas.buffer_rgba())  # new cells showed at once


def test_chosen_times():
    ax = arms().plot(at_risk=[24, 0, 12, 72])
    assert table_of(ax) == counted([0, 12, 24, 72])
    assert list(ax.get_xticks()) == [0, 12, 24, 72]
    in_days = km(control=control_presmooth(time_unit="days"))
    assert list(in_days.plot(at_risk=np.array([0, 2], "m8[W]")).get_xticks()) == [0, 14]


@pytest.mark.parametrize("times", [[], [-1, 5], [np.nan], "yes", [[0, 1], [2, 3]]])
def test_bad_times_are_refused_before_a_figure_opens(times):
    with pytest.raises(ValueError, match="at_risk must"):
        km().plot(at_risk=times)
    assert plt.get_fignums() == []


def test_delayed_entry_is_counted():
    ax = km([4, 5, 6, 7], [1, 0, 1, 1], entry=[0, 0, 2, 3]).plot(at_risk=[0, 2, 4, 6])
    assert table_of(ax) == [{0: 2, 2: 2, 4: 4, 6: 2}]


def test_sums_of_weights_are_rounded():
    counts = [0, 1e-13, 0.0432, 7 - 1e-12, 12.345, 123.45, 1234567]
    assert list(map(count_text, counts)) == ["0", "0", "0.043", "7", "12.3", "123", "1234567"]


def test_a_figure_with_a_table_can_be_pickled_cropped_and_adjusted(recwarn):
    figure = pickle.loads(pickle.dumps(one_after_the_other()))
    figure.tight_layout()
    figure.subplots_adjust(bottom=0.05)
    for kind in ("pdf", "svg", "png"):
        figure.savefig(io.BytesIO(), format=kind, dpi=150, bbox_inches="tight")
    figure.canvas.draw()
    lowest = min(text.get_window_extent().y0 for text in figure.axes[0].texts if text.get_text())
    assert figure.get_tightbbox().y0 * figure.dpi <= lowest + 1e-6 < 0
    assert [str(warning.message) for warning in recwarn if warning.category is UserWarning] == []


def test_limits_and_labels_set_beforehand_are_kept():
    ax = plt.subplots()[1]
    ax.set(xlim=(0, 30), ylim=(0.4, 1), xlabel="Months")
    arms().plot(ax, at_risk=[0, 24, 48])
    assert table_of(ax) == counted([0, 24])
    assert (ax.get_xlim(), ax.get_ylim(), ax.get_xlabel()) == ((0, 30), (0.4, 1), "Months")


@ignore_warnings
def test_the_default_limits_grow_with_later_curves():
    assert km().plot().get_ylim() == (0, 1.02)
    ax = km([1, 2], [0, 0], estimand="H").plot()
    assert ax.get_ylim()[0] == 0
    high = km(estimand="H", status=np.ones(101))
    high.plot(ax)
    assert ax.get_xlim() == (0, DATA["time"].max())
    assert ax.get_ylim()[0] == 0 < high.estimate.max() < ax.get_ylim()[1]


def test_names_with_a_leading_underscore_stay_in_the_legend():
    ax = km(by={"_arm": DATA["type"]}).plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["_arm = 1", "_arm = 2"]
    assert len(ax.legend().get_texts()) == 2
    z, d, x = simulate(covariates=2)
    effects = covariate_effects(z, d, covariates={"_a": x[:, 0], "$_$": x[:, 1]}, fixed_bw=1)
    ax = effects.plot()[1]
    ax.figure.canvas.draw()
    assert len(ax.get_legend().get_texts()) == 2


def shaded(ax, t, values):
    (ribbon,) = ax.collections
    points = np.column_stack([t, values])
    return np.any([path.contains_points(points) for path in ribbon.get_paths()], axis=0)


@ignore_warnings
@pytest.mark.parametrize("x_est", [[1, 6, 24, 48], [1, 30, 90], None])
@pytest.mark.parametrize(
    "options",
    [
        {"presmoothing": False},
        {"presmoothing": False, "estimand": "H"},
        {"fixed_bw": 6, "conf_type": "band"},
        {"mode": "smooth-km", "fixed_bw": 6},
        {"estimand": "h", "fixed_bw": [6, 20], "bound": "none"},
    ],
)
def test_the_curve_stays_in_its_ribbon(options, x_est):
    control = control_presmooth(n_boot=40)
    fit = presmooth(
        "time", "delta", DATA, x_est=x_est, conf_level=0.9, control=control, rng=1, **options
    )
    ax = fit.plot()
    end = fit.x_est[np.isfinite(fit.upper)].max()
    t = np.linspace(1.01, min(end, DATA["time"].max()) - 0.01, 200)
    t = t[fit(t) > 1e-4]
    assert len(t) > 100
    assert shaded(ax, t, fit(t)).all()
    assert fit(t).max() < ax.get_ylim()[1] < 3


def edges(ax, t):
    """The lower and upper edge of the ribbon just after each time."""
    (path,) = ax.collections[0].get_paths()
    (x0, y0), (x1, y1) = path.vertices[:-1].T, path.vertices[1:].T
    found = []
    for time in np.add(t, 1e-9):
        k = (x0 < time) != (x1 < time)
        found.append(np.sort(y0[k] + (y1 - y0)[k] * (time - x0[k]) / (x1 - x0)[k]))
    return np.transpose(found)


@ignore_warnings
@pytest.mark.parametrize("x_est", [[1, 12, 61], [24], [48, 1, 12]])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"estimand": "H"},
        {"conf_type": "likelihood-ratio"},
        {"weights": DATA["type"], "control": COUNTS},
    ],
)
def test_a_ribbon_is_the_same_whatever_the_times_asked_for(options, x_est):
    t = np.linspace(1, 47, 50)
    exact = km(conf_level=0.95, x_est=t, **options)
    ax = km(conf_level=0.95, x_est=x_est, **options).plot()
    assert_allclose(edges(ax, t), [exact.lower, exact.upper], atol=1e-7)


@ignore_warnings
@pytest.mark.parametrize("kind", ["pointwise", "band", "studentized", "uniform"])
@pytest.mark.parametrize("mode", ["presmoothed", "smooth-km"])
def test_a_ribbon_meets_the_limits_on_x_est_and_follows_the_curve_between(mode, kind):
    options = {"conf_level": 0.9, "conf_type": kind, "control": control_presmooth(n_boot=50)}
    fit = presmooth("time", "delta", DATA, mode=mode, fixed_bw=6, x_est=[2, 30, 50], **options)
    ax = fit.plot()
    assert_allclose(edges(ax, [2, 30]), [fit.lower[:2], fit.upper[:2]], atol=1e-7)
    t = np.linspace(2, 49, 30)
    lower, upper = edges(ax, t)
    assert np.all((lower < fit(t)) & (fit(t) < upper))
    assert np.max(upper - lower) < 1.3 * np.max(fit.upper - fit.lower)
    assert np.array_equal(edges(fit.plot(), t), [lower, upper])


@pytest.mark.filterwarnings("error::presmooth.PresmoothWarning")
def test_a_plot_repeats_no_warning_of_the_fit():
    control = control_presmooth(n_boot=5)
    with pytest.warns(UserWarning, match="too few"):
        fit = km(conf_level=0.95, conf_type="band", x_est=[1, 12], control=control)
    assert len(fit.plot().collections) == 1


@ignore_warnings
def test_limits_in_a_thin_tail_run_off_the_top():
    options = {"estimand": "h", "fixed_bw": [6, 8], "x_est": np.linspace(0, 60, 61)}
    fit = presmooth("time", "delta", DATA, conf_level=0.95, **options)
    ax = fit.plot()
    top, peak = ax.get_ylim()[1], fit.estimate.max()
    assert fit.upper.max() > 4 * peak
    assert peak < top < 2 * peak
    assert list(shaded(ax, [20, 59.9], [0.99 * top] * 2)) == [False, True]
    moderate = km(estimand="H", conf_level=0.95, x_est=[0, 40])
    assert moderate.plot().get_ylim()[1] > moderate.upper.max()


def test_on_the_default_times_the_ribbon_is_the_limits():
    fit = km(conf_level=0.95)
    ax = fit.plot()
    t, places = np.unique(fit.x_est[:-1], return_index=True)
    for limit, inward in ((fit.lower, 1e-6), (fit.upper, -1e-6)):
        assert shaded(ax, t + 1e-6, limit[places] + inward).all()
        assert not shaded(ax, t + 1e-6, limit[places] - inward).any()


@ignore_warnings
@pytest.mark.parametrize("estimand", ["f", "h"])
def test_unbounded_limits_reach_the_top_without_setting_the_scale(estimand):
    z, d, _ = simulate()
    x_est, control = np.linspace(0, 2 * z.max(), 30), control_presmooth(n_boot=40)
    fit = presmooth(
        z,
        d,
        None,
        estimand,
        fixed_bw=[0.5, 0.5],
        x_est=x_est,
        conf_level=0.9,
        control=control,
        rng=1,
    )
    assert np.isinf(fit.upper[-1])
    top = fit.plot().get_ylim()[1]
    assert fit.estimate.max() < top < 3.3 * fit.estimate.max()

    gappy = replace(fit, upper=np.where(np.arange(30) == 3, np.inf, fit.upper))
    ax = gappy.plot()
    assert_allclose(ax.get_ylim()[1], top, rtol=0.05)
    assert list(shaded(ax, x_est[[1, 3]], [0.99 * top] * 2)) == [False, True]


def test_the_causes_of_a_group_share_one_row_of_the_table_under_entry():
    rng = np.random.default_rng(0)
    times, cause = 1 + rng.integers(1, 9, 200), rng.integers(3, size=200)
    options = {"entry": rng.random(200), "by": np.arange(200) % 2, "presmoothing": False}
    ax = presmooth(times, cause, cause=[1, 2], **options).plot(at_risk=[2])
    assert table_of(ax) == [{2: 100}, {2: 100}]
