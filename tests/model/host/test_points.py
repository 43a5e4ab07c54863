"""The kinds of points that users bring."""

import math
from decimal import Decimal

import numpy as np
import pytest

from ovalcore import Config, Ellipse, FitError, InputError, fit
from ovalcore.host.mapping import _ranked, map_points
from ovalcore.host.points import MOST_POINTS
from ovalcore.scenes import paper_scene, pixel_scene

TRUTH = Ellipse(60, 55, 50, 30, 0.7)


def outline(ellipse, count=100):
    return ellipse.at(0.1 + np.arange(count) * (math.tau / count))


def assert_finds(points, truth, within, **options):
    result = fit(points, **options)
    assert result.ellipse.gap(truth) < within
    assert (result.status, result.reason) == ("ok", None)
    return result


@pytest.mark.parametrize(
    ("offset", "size"), [(1e6, 1), (-1e9, 1), (0, 1e-12), (1e-9, 1e-12), (0, 1e-300), (1e300, 1e299)]
)
def test_any_offset_and_scale(offset, size):
    truth = Ellipse(offset, 2 * offset, size / 2, size / 5, 0.5)
    result = assert_finds(outline(truth, 12), truth, 1e-4 * size)
    assert result.inliers.all()
    assert result.rms < 1e-4 * size
    assert np.linalg.norm(result.conic) == pytest.approx(1)


@pytest.mark.parametrize("dtype", [*"bBhHiIqQefdg", ">i4", ">f8", object])
def test_any_numeric_type(dtype):
    pixels = np.rint(outline(TRUTH))
    assert assert_finds(pixels.astype(dtype), TRUTH, 0.25).ellipse == fit(pixels).ellipse


def read_only(points):
    return np.frombuffer(points.tobytes()).reshape(-1, 2)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        lambda points: tuple(map(tuple, points)),
        lambda points: [[Decimal(x), Decimal(y)] for x, y in points],
        lambda points: points[:, None],
        lambda points: points[None],
        lambda points: np.repeat(points, 2, axis=1)[:, ::2],
        np.asfortranarray,
        read_only,
    ],
)
def test_any_container(form):
    points = outline(TRUTH)
    assert assert_finds(form(points), TRUTH, 0.005).ellipse == fit(points).ellipse


def test_a_contour_from_opencv():
    cv2 = pytest.importorskip("cv2")
    rows, columns = np.mgrid[:120, :120]
    A, B, C, D, E, F = TRUTH.conic()
    filled = A * columns**2 + B * columns * rows + C * rows**2 + D * columns + E * rows + F < 0
    (contour,), _ = cv2.findContours(filled.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    assert assert_finds(contour, TRUTH, 0.7).inliers.shape == (len(contour),)


def test_the_points_are_left_as_they_were():
    points = np.vstack([outline(TRUTH), [[1e9, 0]]])
    before = points.copy()
    fit(points)
    assert np.array_equal(points, before)


def test_repeats_have_no_say():
    points = np.vstack([outline(TRUTH, 30), [[0, 0]]])
    result = assert_finds(np.repeat(points, [3] * 30 + [500], axis=0), TRUTH, 0.005)
    assert result.ellipse == fit(points).ellipse
    assert result.inliers.tolist() == [True] * 90 + [False] * 500


@pytest.mark.parametrize("b", [17, 16.5])
def test_circles_and_near_circles(b):
    result = assert_finds(outline(Ellipse(27, 27, 17, b, 0), 360), Ellipse(27, 27, 17, b, 0), 0.002)
    assert result.a >= result.b
    assert 0 <= result.theta < math.pi


@pytest.mark.parametrize("degrees", [0, 1, 30, 45, 89, 90, 135, 179])
def test_thin_ellipses_and_the_angle(degrees):
    truth = Ellipse(5, -3, 10, 1, math.radians(degrees))
    clutter = np.random.default_rng(degrees).uniform(-10, 10, (15, 2)) + np.array([5, -3])
    result = assert_finds(np.vstack([outline(truth), clutter]), truth, 0.01)
    assert 0 <= result.theta < math.pi
    assert abs(math.sin(result.theta - truth.theta)) < 1e-4


def test_six_pixels_at_the_ends_of_a_thin_ellipse():
    points = [[x, y] for x, y in [(-100, 0), (-96, 7), (-96, -7), (100, 0), (96, 7), (96, -7)]]
    assert fit(points).ellipse.gap(Ellipse(0, 0, 100, 25, 0)) < 0.05


@pytest.mark.parametrize("count", range(5, 11))
def test_a_few_clean_points_all_around(count):
    rng = np.random.default_rng(count)
    for _ in range(50):
        truth = Ellipse(*rng.normal(size=2), 1, rng.uniform(0.1, 1), rng.uniform(0, math.pi))
        result = fit(truth.at((np.arange(count) + rng.uniform(0, 0.6, count)) * math.tau / count))
        assert result.ellipse.gap(truth) < 2e-3
        assert result.inliers.all()
        # Any five points lie on some conic, so they are no evidence of an ellipse.
        assert result.status == ("weak" if count == 5 else "ok")


@pytest.mark.parametrize("count", range(7, 11))
def test_a_few_clean_points_in_a_cluster_do_not_outvote_the_rest(count):
    rng, found = np.random.default_rng(count), 0
    for _ in range(100):
        truth = Ellipse(0, 0, 1, rng.uniform(0.2, 1), rng.uniform(0, math.pi))
        angles = np.append(rng.uniform(0, 1.5, count - 2), [3, 4]) + rng.uniform(0, math.tau)
        found += fit(truth.at(angles), tolerance=1e-3).ellipse.gap(truth) < 0.01
    assert found >= 90


def test_an_outlier_among_a_few_points():
    result = assert_finds(np.vstack([outline(TRUTH, 9), [[65, 50]]]), TRUTH, 0.01)
    assert result.inliers.tolist() == [True] * 9 + [False]


@pytest.mark.parametrize("wild", [-9999, 65535, 1e9, 1.7e308, -1.7e308])
@pytest.mark.parametrize("count", [7, 12, 100])
def test_wild_values_cost_no_precision(wild, count):
    points = outline(TRUTH, count)
    result = assert_finds(np.vstack([points, [[wild, wild], [wild, 50], [60, wild]]]), TRUTH, 0.005)
    assert result.inliers.tolist() == [True] * count + [False] * 3


def test_rows_that_are_not_finite_are_skipped_and_counted():
    points = outline(TRUTH)
    points[3, 0], points[10, 1], points[50] = np.nan, np.inf, -np.inf
    with pytest.warns(UserWarning, match="skipped 3 rows with NaN or infinity") as caught:
        result = assert_finds(points, TRUTH, 0.005)
    assert np.flatnonzero(~result.inliers).tolist() == [3, 10, 50]
    with pytest.warns(UserWarning, match="skipped 3 rows") as caught:
        assert fit(np.ma.masked_array(outline(TRUTH), ~np.isfinite(points))).ellipse == result.ellipse
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("spoil", "noise", "within"),
    [
        (lambda points, rng: points, 0, 0.005),
        (lambda points, rng: np.rint(points), 0.29, 0.3),
        (lambda points, rng: rng.normal(points, 0.03 * TRUTH.a), 0.03 * TRUTH.a, 1.5),
    ],
    ids=["exact", "pixels", "three percent"],
)
@pytest.mark.parametrize("strays", [0, 40])
def test_the_tolerance_is_chosen_from_the_points(spoil, noise, within, strays):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        truth = TRUTH._replace(theta=rng.uniform(0, math.pi))
        points = np.vstack([spoil(outline(truth, 200), rng), rng.uniform(0, 120, (strays, 2))])
        result = assert_finds(points, truth, within)
        # It is a power of two, and after an early stop it may be measured before the only settling step.
        assert 1.2 * noise < result.tolerance < 7 * noise + 0.03
        assert result.inliers[:200].mean() > 0.8


def test_a_given_tolerance_decides_the_mask_and_the_rms():
    scene = pixel_scene(np.random.default_rng(0))
    result = assert_finds(scene.points, scene.truth, 0.7, tolerance=0.8)
    distances = result.ellipse.distances(scene.points)
    assert result.tolerance == 0.8
    assert np.array_equal(result.inliers, distances <= 0.8)
    assert result.rms == pytest.approx(np.sqrt(np.mean(distances[result.inliers] ** 2)))


def test_a_tolerance_finer_than_the_core_resolves_is_raised():
    result = assert_finds(outline(TRUTH), TRUTH, 0.005, tolerance=1e-30)
    assert 1e-3 < result.tolerance < 1e-2
    assert result.inliers.all()


@pytest.mark.parametrize("count", [1025, 2048, 200_000])
def test_points_beyond_capacity_are_thinned_and_all_get_a_mask(count):
    rng = np.random.default_rng(count)
    points = np.vstack(
        [rng.normal(outline(TRUTH, count - count // 4), 0.1), rng.uniform(0, 120, (count // 4, 2))]
    )
    result = assert_finds(points, TRUTH, 0.06, tolerance=0.5)
    assert len(result.inliers) == count
    assert result.inliers[: -count // 4].mean() > 0.999
    assert result.inliers[-count // 4 :].mean() < 0.05


def test_thinning_keeps_both_sides_of_a_raster_scan():
    rows = np.linspace(-0.99, 0.99, 2048)
    points = np.column_stack([np.outer(np.sqrt(1 - rows**2), [-1, 1]).ravel(), np.repeat(rows, 2)])
    x, y = map_points(points, Config()).coordinates.T
    assert np.histogram2d(x, y, 2)[0] == pytest.approx(np.full((2, 2), 256), abs=10)


@pytest.mark.parametrize("values", [range(50), range(50, 0, -1), [3] * 9, [1, 2] * 8, np.sin(range(99)), [4]])
def test_selection_equals_sorting(values):
    assert [_ranked(np.array(values, float), rank) for rank in range(len(values))] == sorted(values)


def test_too_many_points_are_refused_before_they_are_copied():
    with pytest.raises(InputError, match="past the limit of 50,000,000"):
        fit(np.broadcast_to(np.int8(0), (1000 * MOST_POINTS, 2)))


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (np.zeros((2, 9)), "pass its transpose"),
        (np.zeros((9, 3)), r"not \(9, 3\)"),
        (np.zeros(10), "must have the shape"),
        (np.zeros((9, 2), complex), "real numbers"),
        (np.zeros((9, 2), bool), "real numbers"),
        ([["1", "2"]] * 9, "real numbers"),
        ([[1, 2], [3]], "N rows of two numbers"),
        ({1: 2}, "N rows of two numbers"),
        (None, "must have the shape"),
    ],
)
def test_what_is_not_points_is_refused(points, message):
    with pytest.raises(InputError, match=message):
        fit(points)


def test_without_normalising_the_units_are_the_networks():
    scene, config = paper_scene(np.random.default_rng(0), level=0.3), Config(normalise=False)
    assert_finds(scene.points, scene.truth, 1e-3, config=config)
    with pytest.raises(FitError, match="normalise is off"):
        fit(scene.points * 1000, config=config)
