"""The benchmark's methods, bookkeeping and tables. No test here depends on how fast anything is."""

import json

import numpy as np
import pytest

from ovalcore import Config, Ellipse, FitError, ToolError
from ovalcore.core.timing.latency import latency
from ovalcore.scenes import paper_scene
from ovalcore_cli.bench import accuracy, core, least_squares, study, tables, timing
from ovalcore_cli.bench.ransac import compiled_ransac, compiled_refit, ransac_loop, refit_loop
from ovalcore_cli.main import main

TINY = study.Plan(sizes=(100,), clutters=(0.2,), scenes=3, budget=0.0, batch=8, trials=4)


@pytest.mark.parametrize(("count", "clutter"), [(100, 0.2), (100, 0.5), (5000, 0.5)])
def test_the_compiled_ransac_finds_cluttered_ellipses(count, clutter):
    for scene in study.make_scenes(count, clutter, 10):
        assert compiled_ransac(scene.points, 1, 0.9999).gap(scene.truth) < 0.03 * scene.truth.a


def test_the_compiled_ransac_is_precise_on_exact_inliers():
    scene = paper_scene(np.random.default_rng(0))
    assert compiled_ransac(scene.points, 1e-3, 0.99).gap(scene.truth) < 2e-4


def test_the_timed_loops_do_the_rivals_whole_work():
    scenes = study.make_scenes(100, 0.5, 3)
    frames, starts = timing.stacked(scenes), np.array([scene.truth for scene in scenes])
    for scene, searched, refitted in zip(
        scenes, ransac_loop(frames, 1.0, 0.99), refit_loop(frames, starts, 1.0, 2), strict=True
    ):
        assert Ellipse.from_conic(searched).theta == compiled_ransac(scene.points, 1.0, 0.99).theta
        assert Ellipse.from_conic(refitted).theta == compiled_refit(scene.points, scene.truth, 1.0, 2).theta


def test_the_ransac_gets_the_cheapest_setting_that_matches():
    scenes = study.make_scenes(100, 0.6, 50)
    easy, hard, impossible = (study.matching_confidence(scenes, found) for found in (1, 50, 51))
    assert study.CONFIDENCES[0] == easy < hard < impossible == study.CONFIDENCES[-1]


def test_refusals_and_wrong_answers_count_as_not_found():
    scenes = study.make_scenes(100, 0.2, 3)

    def fitter(points):
        if points is scenes[0].points:
            raise FitError("refused")
        return scenes[1].truth

    row = timing.timed(fitter, scenes, budget=60)
    assert (row["found"], row["scenes"]) == (1, 3)
    assert timing.timed(fitter, scenes, budget=-1)["scenes"] == 1


def test_peak_memory_sees_passing_allocations():
    def fitter(points):
        return Ellipse(0, 0, np.ones(125 * len(points)).sum(), 1, 0)

    assert timing.peak_bytes(fitter, 1000) == pytest.approx(1e6, rel=0.01)


def test_accuracy_rows():
    easy, nothing = (accuracy.accuracy(f"256 pixels, {kind}", 10) for kind in ("20% clutter", "no ellipse"))
    assert (easy["found"], easy["found_but_weak"], easy["wrong_but_ok"]) == (10, 0, 0)
    assert 0.05 < easy["median_error"] < 0.4
    assert (nothing["found"], nothing["median_error"]) == (0, None)


def test_the_command_measures_every_method(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(study, "QUICK", TINY)
    assert main(["bench", "--quick", "--json", "--fmax-mhz", "50", "--plot", str(tmp_path / "race.svg")]) == 0
    assert "compiled RANSAC, mean" in (tmp_path / "race.svg").read_text()
    results = json.loads(capsys.readouterr().out)

    found = {row["method"]: row["found"] for row in results["software"]}
    assert list(found) == [
        "fixed",
        "float",
        "paper",
        "compiled RANSAC",
        "scikit-image RANSAC",
        "OpenCV direct",
    ]
    assert (found["fixed"], found["compiled RANSAC"], found["OpenCV direct"]) == (1, 3, 0)
    (row,), worst = results["core"], latency(Config(), 100).cycles
    assert (row["found"], row["scenes"], row["simulated"]) == (3, 3, True)
    assert 100 < row["interval_cycles"] < row["mean_cycles"] <= row["slowest_cycles"] < worst
    assert row["mean_cycles"] < row["streamed_mean_cycles"] <= row["streamed_slowest_cycles"]
    assert row["mean_seconds"] == pytest.approx(row["mean_cycles"] / 50e6)
    assert row["fits_per_second"] == pytest.approx(50e6 / row["interval_cycles"])

    moving = {row["method"]: row for row in results["moving"]}
    assert [(method, row["found"], row["scenes"]) for method, row in moving.items()] == [
        ("core", 3, 3),
        ("compiled RANSAC", 3, 3),
        ("compiled refit", 3, 3),
    ]
    assert moving["core"]["median_cycles"] < row["mean_cycles"]

    page = tables.markdown(results)
    assert "### The core (simulated)" in page
    assert "### Moving ellipses" in page
    assert [row["kind"] for row in results["least_squares"]] == list(least_squares.KINDS)
    assert "| 8 probes of a circle, one astray |" in page
    assert f"| 3 of 3 | {row['mean_cycles']:,.0f} | {row['slowest_cycles']:,} |" in page
    assert f"| 50.0 MHz | {row['mean_cycles'] / 50:.3g} µs |" in page


def test_a_build_with_no_recorded_clock_gets_cycles_but_no_time(monkeypatch):
    monkeypatch.setattr(core, "routed_fmax_mhz", lambda config: None)
    row = core.simulated(study.make_scenes(100, 0.2, 1), Config(), None)
    assert (row["found"], row["mean_seconds"], row["fits_per_second"]) == (1, None, None)
    assert 100 < row["mean_cycles"] == row["slowest_cycles"] < latency(Config(), 100).cycles


def test_a_missing_tool_is_named_and_the_rest_is_measured(monkeypatch, capsys):
    def missing(*arguments, **options):
        raise ToolError("install it")

    monkeypatch.setattr(study, "QUICK", TINY)
    monkeypatch.setattr(study, "simulated", missing)
    monkeypatch.setattr(study, "skimage_ransac", missing)
    assert main(["bench", "--quick"]) == 2
    printed = capsys.readouterr()
    assert "skipped scikit-image RANSAC: install it; skipped core: install it" in printed.err
    assert "Not measured: core." in printed.out
    assert "| 100 | 20% | fixed |" in printed.out
