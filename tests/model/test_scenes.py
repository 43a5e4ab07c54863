import numpy as np
import pytest

from ovalcore.errors import InputError
from ovalcore.scenes import paper_scene, pixel_scene


@pytest.mark.parametrize(("noise", "kurtosis"), [("laplace", 6), ("uniform", 1.8)])
def test_the_level_is_the_standard_deviation_of_the_moves(noise, kurtosis):
    moves = []
    for seed in range(200):
        clean, noisy = (paper_scene(np.random.default_rng(seed), noise, level, 30) for level in (0, 1.5))
        assert clean.truth.distances(clean.points).max() < 1e-3
        moved = (noisy.points != clean.points).any(axis=1)
        assert moved.sum() == 30
        moves.append((noisy.points - clean.points)[moved])
    assert np.std(moves) == pytest.approx(1.5, rel=0.03)
    assert np.mean(np.power(moves, 4)) / np.var(moves) ** 2 == pytest.approx(kurtosis, rel=0.15)


def test_a_pixel_scene_has_whole_pixels_in_raster_order_and_its_share_of_clutter():
    points, truth, tolerance = pixel_scene(np.random.default_rng(1), count=1000, clutter=0.4)
    assert (points.shape, tolerance) == ((1000, 2), 1)
    assert (points == points.round()).all()
    assert points[:, ::-1].tolist() == sorted(points[:, ::-1].tolist())
    assert 590 <= (truth.distances(points) < 2).sum() <= 650


def test_an_arc_leaves_the_rest_of_the_outline_empty():
    points, truth, _ = pixel_scene(np.random.default_rng(2), count=2000, clutter=0, arc=0.6)
    outline = truth.at(np.linspace(0, 2 * np.pi, 200))
    covered = np.linalg.norm(outline[:, None] - points, axis=2).min(axis=1) < 1.5
    assert covered.mean() == pytest.approx(0.6, abs=0.03)


def test_impossible_scenes_are_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="'gauss'"):
        paper_scene(rng, "gauss")
    with pytest.raises(InputError, match="101"):
        paper_scene(rng, outliers=101)
    with pytest.raises(InputError, match="clutter"):
        pixel_scene(rng, clutter=20)
