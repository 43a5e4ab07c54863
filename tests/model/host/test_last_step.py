"""Sets beyond the capacity, and sets of whole numbers, keep all that their points say."""

import numpy as np
import pytest

from ovalcore import Config, Ellipse, fit
from ovalcore.host.mapping import map_points
from ovalcore_cli.bench.least_squares import counted, orthogonal_fit, sampled


@pytest.mark.parametrize("options", [{}, {"norm": "l2"}, {"tolerance": 2.5}, {"engine": "float"}])
@pytest.mark.parametrize("ratio", [1.0, 0.4])
def test_a_large_set_gets_the_least_squares_of_all_its_points(ratio, options):
    scene = sampled(np.random.default_rng(0), 20_000, ratio, 0.01)
    result = fit(scene.points, min_ratio=1 if ratio == 1 else None, **options)
    # The fit of 1,024 of them is about 0.1 away.
    assert result.ellipse.gap(orthogonal_fit(scene.points, scene.truth, ratio == 1)) < 0.01
    assert (result.a == result.b) == (ratio == 1)


def test_clutter_does_not_spoil_that_step():
    scene = sampled(np.random.default_rng(1), 20_000, 0.7, 0.005, arc=0.6, clutter=10_000)
    assert fit(scene.points).ellipse.gap(scene.truth) < 0.2


def test_dense_whole_numbers_count_as_often_as_they_come():
    scene = counted(np.random.default_rng(2), 20_000)
    result = fit(scene.points)
    assert result.status == "ok"
    assert result.ellipse.gap(orthogonal_fit(scene.points, scene.truth, False)) < 0.04
    in_volts = fit(scene.points * 0.00488)
    assert in_volts.a == pytest.approx(result.a * 0.00488, rel=1e-4)


@pytest.mark.parametrize("jitter", [0, 0.5])
def test_padding_and_a_sensor_at_rest_count_little(jitter):
    rng = np.random.default_rng(3)
    outline = np.unique(np.rint(Ellipse(0, 0, 40, 30, 1).at(np.linspace(0, 7, 2000))), axis=0)
    idle = np.rint(rng.normal(outline[0], jitter, (600, 2)))
    kept = len(map_points(np.vstack([outline, idle]), Config()).coordinates)
    assert kept == len(outline) if jitter == 0 else kept < len(outline) + 60


@pytest.mark.parametrize(("make", "count"), [(counted, 3000), (counted, 45_000)])
def test_the_error_bars_shrink_with_all_the_points(make, count):
    rng = np.random.default_rng(4)
    scenes = [make(rng, count) for _ in range(20)]
    fits = [fit(scene.points) for scene in scenes]
    deviations = [(f.cx - s.truth.cx) / f.standard_errors["cx"] for f, s in zip(fits, scenes, strict=True)]
    assert np.std(deviations) == pytest.approx(1, abs=0.35)
    assert fits[0].standard_errors["cx"] == pytest.approx(2 * np.sqrt(2 / count), rel=0.15)
