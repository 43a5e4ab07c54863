"""The options of `fit`, and `fit_many`."""

import subprocess
import sys

import numpy as np
import pytest

from ovalcore import Config, FitError, InputError, fit, fit_many
from ovalcore.config import NORMS, PROFILES
from ovalcore.scenes import paper_scene, pixel_scene


def scene_with(outliers):
    return paper_scene(np.random.default_rng(3), level=0.57, outliers=outliers)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("profile", PROFILES)
def test_every_norm_in_both_profiles_and_engines(profile, norm):
    scene = scene_with(0 if norm == "l2" else 20)
    fixed, floating = (fit(scene.points, profile=profile, norm=norm, engine=e) for e in ("fixed", "float"))
    for result in (fixed, floating):
        assert result.ellipse.gap(scene.truth) < 0.03
        assert (result.status, result.cycles is None) == ("ok", result is floating)
    assert fixed.ellipse != floating.ellipse


def test_the_norms_rank_as_in_the_paper():
    scene = scene_with(20)
    l0, l1, l2 = (fit(scene.points, norm=norm).ellipse.gap(scene.truth) for norm in ("l0", "l1", "l2"))
    assert 3 * l0 < l1 < l2 / 3


def test_the_conic_is_the_ellipse():
    result = fit(pixel_scene(np.random.default_rng(0)).points)
    assert result.ellipse.from_conic(result.conic) == pytest.approx(result.ellipse)


def test_more_starts_find_more():
    rng = np.random.default_rng(0)
    scenes = [pixel_scene(rng, clutter=0.75) for _ in range(600)]
    one, default, many = (
        sum(
            not isinstance(result, FitError) and result.ellipse.gap(scene.truth) < 2
            for scene, result in zip(
                scenes, fit_many([s.points for s in scenes], tolerance=1, starts=n), strict=True
            )
        )
        for n in (1, None, 64)
    )
    assert one < default < many


def test_a_configuration_sets_the_defaults_and_arguments_override_them(tmp_path):
    points, config = scene_with(20).points, Config(norm="l1")
    config.save(tmp_path / "core.toml")
    soft, hard = fit(points, norm="l1").ellipse, fit(points).ellipse
    assert fit(points, config=config).ellipse == fit(points, config=tmp_path / "core.toml").ellipse == soft
    assert fit(points, config=config, norm="l0").ellipse == fit(points, config="default").ellipse == hard
    assert soft != hard


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({"tolerance": value}, "tolerance must be")
            for value in (0, -1, np.nan, np.inf, "1", True, 10**400)
        ),
        *(({"starts": value}, "starts must be") for value in (0, 257, 2.5, True)),
        ({"profile": "slow"}, "profile must be one of fast, paper"),
        ({"norm": "l3"}, "norm must be one of"),
        ({"norm": 0}, "norm must be a string"),
        ({"engine": "gpu"}, "engine must be one of fixed, float"),
        ({"config": 3}, "config must be a Config"),
        ({"config": "absent.toml"}, "cannot read the configuration"),
        ({"config": "paper", "profile": "fast"}, "conflicts"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        fit(scene_with(0).points, **options)


@pytest.mark.parametrize("workers", [None, 1, 3])
def test_a_batch_equals_single_fits_and_survives_bad_sets(workers):
    rng = np.random.default_rng(0)
    sets = [pixel_scene(rng, 30 + 5 * k).points for k in range(70)]
    first, *results, last = fit_many(iter([[[1, 1]] * 9, *sets, "text"]), tolerance=1, workers=workers)
    assert (type(first), type(last)) == (FitError, InputError)
    assert [result.ellipse for result in results] == [fit(points, tolerance=1).ellipse for points in sets]


def test_a_batch_checks_its_options_even_when_empty():
    assert fit_many([]) == []
    with pytest.raises(InputError, match="workers"):
        fit_many([], workers=0)
    with pytest.raises(InputError, match="tolerance"):
        fit_many([], tolerance=-1)


def test_another_process_gives_the_same_bits_from_cached_code(tmp_path):
    points = scene_with(20).points
    np.save(tmp_path / "points.npy", points)
    here = [fit(points, engine=engine).ellipse for engine in ("fixed", "float")]
    script = """
import sys, numpy, ovalcore
from ovalcore.core.compiled import run_fast
print([ovalcore.fit(numpy.load(sys.argv[1]), engine=engine).ellipse for engine in ("fixed", "float")])
print(len(run_fast.stats.cache_misses))
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "points.npy"], text=True)
    assert output.splitlines() == [str(here), "0"]


@pytest.mark.parametrize("engine", ["fixed", "float"])
def test_sets_that_are_solved_together_do_not_affect_each_other(engine):
    rng = np.random.default_rng(0)
    sizes = [*rng.integers(20, 200, 30), 1500, 3000]
    sets = [pixel_scene(rng, size).points * rng.uniform(0.5, 2) for size in sizes]
    sets[1], sets[4] = None, sets[4][:3]
    together = fit_many(sets, workers=1, tolerance=1.0, engine=engine)
    assert [type(together[i]) for i in (1, 4)] == [InputError, FitError]
    for i in set(range(len(sets))) - {1, 4}:
        alone = fit(sets[i], tolerance=1.0, engine=engine)
        assert (together[i].ellipse, together[i].reason) == (alone.ellipse, alone.reason)
