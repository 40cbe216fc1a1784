"""The core's passes for the hazard model: each vector width, against dense formulas and the scalar
path. Sizes straddle the widths of vectors, of register blocks and of strips."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from presmooth._hazard.columns import Block, Columns, Vectors
from presmooth._native import core

POINTS = [1, 7, 37, 512, 1061]


@pytest.fixture(params=core.instruction_sets())
def checked(request):
    """Asserts that a call gives the expected arrays in one engine, as it does in the scalar one."""

    def check(call, *expected, atol=1e-11):
        results = []
        for name in (request.param, "scalar"):
            core.use_instruction_set(name)
            result = call()
            results.append(result if isinstance(result, tuple) else (result,))
        for own, scalar, dense in zip(*results, expected, strict=True):
            assert_allclose(own, dense, 1e-11, atol)
            assert_allclose(own, scalar, 1e-11, atol)

    yield check
    core.use_instruction_set(core.instruction_sets()[0])


@pytest.mark.parametrize(
    ("points", "times"), [*((n, 19) for n in POINTS), (9, 1), (40, 64), (3, 530)]
)
@pytest.mark.parametrize("shapes", [[], [(11, 1)], [(6, 1), (3, 4), (1, 5), (7, 2), (2, 1)]])
def test_columns_give_what_the_design_matrix_does(checked, shapes, points, times):
    rng = np.random.default_rng(0)
    blocks = [Block(np.ones((1, points)), rng.normal(size=(9, times)))]
    blocks += [Block(rng.normal(size=(p, points)), rng.normal(size=(q, times))) for p, q in shapes]
    design = np.concatenate(
        [np.einsum("pi,qs->pqsi", x, t).reshape(-1, times * points) for x, t in blocks]
    )
    columns, draws = Columns(blocks, 30.0), rng.normal(size=(2, len(design)))
    logs = np.minimum(30 + draws @ design, 40).reshape(2, times, points)
    checked(lambda: columns.log_rates(draws), logs)

    slopes, curvatures = rng.normal(size=(2, times, points))
    dense = design @ slopes.ravel(), design * curvatures.ravel() @ design.T, slopes.sum(axis=1)
    checked(lambda: columns.expansion(slopes, curvatures), *dense, atol=1e-9)


@pytest.mark.parametrize("shapes", [[], [(11, 1)], [(6, 1), (3, 4), (1, 5)]])
@pytest.mark.parametrize("count", [0, 1, 200])
def test_sparse_vectors_give_the_outer_products_of_their_gradients(checked, count, shapes):
    rng, points, times = np.random.default_rng(0), 37, 29
    blocks = [Block(np.ones((1, points)), rng.normal(size=(9, times)))]
    blocks += [Block(rng.normal(size=(p, points)), rng.normal(size=(q, times))) for p, q in shapes]
    design = np.concatenate(
        [np.einsum("pi,qs->pqsi", x, t).reshape(-1, times, points) for x, t in blocks]
    )
    firsts, pasts = np.sort(rng.integers(0, times + 1, (2, count), np.int32), axis=0)
    is_inside = (firsts[:, None] <= np.arange(times)) & (np.arange(times) < pasts[:, None])
    dense, own = rng.normal(size=is_inside.shape) * is_inside, rng.integers(0, 37, count, np.int32)
    starts = np.append(0, np.cumsum(pasts - firsts)).astype(np.int32)
    gradients = np.einsum("csi,is->ci", design[:, :, own], dense)
    vectors = Vectors(own, firsts, starts, dense[is_inside])
    columns = Columns(blocks, 0.0)
    checked(lambda: columns.outer_products(vectors), gradients @ gradients.T, atol=1e-9)


def test_a_tied_block_is_one_column_of_the_design_matrix():
    rng = np.random.default_rng(0)
    blocks = [Block(np.ones((1, 20)), rng.normal(size=(4, 7)))]
    blocks += [Block(rng.normal(size=(p, 20)), rng.normal(size=(3, 7))) for p in (2, 3)]
    free = [np.einsum("pi,qs->pqsi", x, t).reshape(-1, 7, 20) for x, t in blocks[:2]]
    design = np.concatenate([*free, np.einsum("ki,ks->si", *blocks[2])[None]])
    columns, draws = Columns(blocks, 1.0, is_last_tied=True), rng.normal(size=(2, 11))
    assert_allclose(columns.log_rates(draws), 1 + np.einsum("dc,csi->dsi", draws, design))

    w, v = rng.normal(size=(2, 7, 20))
    gradient, information, _ = columns.expansion(w, v)
    assert_allclose([gradient, columns.gradient(w)], [np.einsum("csi,si->c", design, w)] * 2)
    assert_allclose(information, np.einsum("csi,dsi,si->cd", design, design, v))
    assert_allclose(columns.gradients_by_point(w), np.einsum("csi,si->ci", design, w))
    assert_allclose(columns.gradients_by_time(w), np.einsum("csi,si->cs", design, w))
    a, b = rng.normal(size=(7, 5)), rng.normal(size=(20, 5))
    assert_allclose(columns.gradients(w, a, b), np.einsum("csi,si,sk,ik->ck", design, w, a, b))


@pytest.mark.parametrize("groups", POINTS)
@pytest.mark.parametrize("has_entry", [False, True])
def test_exposure_is_each_spells_overlap_with_each_bin(checked, has_entry, groups):
    """Some spells start before the first edge, or have an end on an edge, or no length."""
    rng, edges = np.random.default_rng(0), np.array([1, 1.5, 2, 2.25, 4, 5, 5.5, 8])
    ends = np.where(rng.random((2, 900)) < 0.3, rng.choice(edges, (2, 900)), rng.uniform(0, 8, 900))
    ends[0] *= np.where(rng.random(900) < 0.5, rng.random(900), 1)
    entries, exits = np.sort(ends, axis=0) * [[has_entry], [1]]
    group, (weights, at_first) = rng.integers(0, groups, 900, np.int32), rng.random((2, 900))
    overlap = np.minimum(exits, edges[1:, None]) - np.maximum(entries, edges[:-1, None])
    dense = np.vstack([at_first, overlap.clip(0) * weights / 7]) @ np.eye(groups)[group]
    spells = group, weights, exits, entries if has_entry else None, at_first
    checked(lambda: core.exposure(edges, 7, groups, *spells), dense)


def test_no_exposure_is_left_by_rounding_before_a_group_enters(checked):
    weights, entries, exits = np.array([[0.1, 0.2, 0.3], [4.5, 2.5, 3.5], [8.5, 7.5, 6.5]])
    spells = np.zeros(3, np.int32), weights, exits, entries, None
    checked(lambda: core.exposure(np.arange(10.0), 9, 1, *spells)[:3], np.zeros((3, 1)), atol=0)


@pytest.mark.parametrize("points", POINTS)
def test_expected_events(checked, points):
    rng = np.random.default_rng(0)
    logs, exposure = rng.uniform(-800, 40, (3, points)), rng.random((3, points)).round(1)
    dense = np.exp(logs) * exposure

    def call():
        values = logs.copy()
        return values, *core.expect(values, exposure)

    checked(call, dense, dense.sum(), -dense, atol=1e-300)


@pytest.mark.parametrize("points", POINTS)
@pytest.mark.parametrize(("wave", "first"), [(np.sin, 0), (np.sin, 5), (np.cos, 0)])
def test_waves(checked, wave, first, points):
    u, factors = np.linspace(0, 1, points), np.random.default_rng(0).normal(size=(3, 48))
    scale, intercept, slope = factors[..., None]
    dense = scale * wave(np.pi * np.arange(first, first + 48)[:, None] * u) + intercept + slope * u
    checked(lambda: core.waves(u, wave is np.sin, first, factors), dense)


@pytest.mark.parametrize("points", [0, *POINTS])
@pytest.mark.parametrize(("functions", "knots"), [(1, 1), (1, 2), (2, 15), (3, 32)])
def test_polylines_interpolate(checked, functions, knots, points):
    rng = np.random.default_rng(0)
    x, at = rng.standard_cauchy((points, 3))[::-1, 1], np.sort(rng.normal(size=knots))
    heights = rng.normal(size=(functions, knots))
    checked(lambda: core.polylines(x, at, heights), [np.interp(x, at, y) for y in heights])


@pytest.mark.parametrize("points", POINTS)
@pytest.mark.parametrize(("reached", "layers"), [(1, 4), (13, 1)])
def test_sums_by_cell(checked, reached, layers, points):
    rng = np.random.default_rng(0)
    codes, layer = (rng.integers(0, *x, np.int32) for x in [(9, (3, points + 5)), (layers, points)])
    values = rng.normal(size=(2, reached, points))
    dense = np.zeros((layers, 9, reached + 2, 2))
    for own in codes[:, 5:]:
        np.add.at(dense[:, :, :reached], (layer, own), values.T)

    def call():
        sums = np.zeros_like(dense)
        core.add_by_cell(codes, 5, layer if layers > 1 else None, *values, sums)
        return sums

    checked(call, dense)


def test_the_screen_finds_each_familys_greatest_bayes_factor(checked):
    """A score with the variance V has that of V + d^2 V^2 under a normal prior of deviation d."""
    from scipy.stats import norm

    rng, deviations = np.random.default_rng(0), np.array([0.04, 0.2, 1])
    sums = np.stack([rng.normal(0, 2, (6, 20)), rng.exponential(size=(6, 20))], axis=-1)
    sizes, families = np.array([1, 3, 2], np.int32), np.array([[1, 4], [13, 1], [1, 1]], np.int32)
    shapes = rng.normal(size=(12, 18))
    logs = []
    for residuals, variances in sums[:, 5:17].swapaxes(1, 2):
        centred = shapes - np.average(shapes, 0, variances)
        u, v = residuals @ centred, variances @ centred**2
        wider = np.sqrt(v + deviations[:, None] ** 2 * v**2)
        logs.append(norm.logpdf(u, scale=wider) - norm.logpdf(u, scale=np.sqrt(v)))
    by_parent = np.add.reduceat(logs, [0, 1, 4])
    members = np.add.reduceat(by_parent, [0, *range(4, 18)], axis=2).max(axis=1)
    parts = np.split(members, [1, 14], axis=1)
    best, which = (np.transpose([f(x, axis=1) for x in parts]) for f in (np.max, np.argmax))
    checked(lambda: core.screen(sums, 5, sizes, shapes, families, deviations), best, which)


@pytest.mark.parametrize("size", [1, 2, 5, 8, 31, 33, 70, 133])
def test_symmetric_matrices_are_solved_and_inverted(checked, size):
    root = np.random.default_rng(0).normal(size=(size, 2 * size))
    matrix, vector = root @ root.T, root[:, 0]
    checked(lambda: core.invert(matrix.copy()), np.linalg.inv(matrix))
    checked(lambda: core.solve(matrix.copy(), vector), np.linalg.solve(matrix, vector))
    inverse = core.invert(matrix.copy())
    assert_array_equal(inverse, inverse.T)


@pytest.mark.parametrize("value", [1, np.nan, np.inf])
def test_a_singular_matrix_is_refused(value):
    with pytest.raises(np.linalg.LinAlgError):
        core.invert(np.full((3, 3), float(value)))
    with pytest.raises(np.linalg.LinAlgError):
        core.solve(np.full((3, 3), float(value)), np.ones(3))
