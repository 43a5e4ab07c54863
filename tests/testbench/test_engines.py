import numpy as np
import pytest

import ovalcore
from ovalcore import Config, ToolError
from ovalcore.core.timing.latency import latency
from ovalcore.scenes import PAPER_ELLIPSE, paper_scene, pixel_scene
from ovalcore_tb.cache import cached_verilog
from ovalcore_tb.regression import standard_builds
from ovalcore_tb.rig.points import Frame, simulate_frames


def same(core, model):
    assert (core.ellipse, core.status, core.reason) == (model.ellipse, model.status, model.reason)
    assert (core.inliers == model.inliers).all()


def test_the_default_build_equals_the_model_within_its_cycle_budget():
    scene = pixel_scene(np.random.default_rng(1), 100, clutter=0.4)
    points = scene.points + np.random.default_rng(2).uniform(-0.1, 0.1, (100, 2))  # no two alike
    core = ovalcore.fit(points, tolerance=1.0, engine="verilator")
    same(core, ovalcore.fit(points, tolerance=1.0))
    assert core.status == "ok"
    assert core.ellipse.gap(scene.truth) < 1.5
    assert core.cycles == ovalcore.fit(points, tolerance=1.0).cycles <= latency(Config(), 100).cycles
    for options in ({"norm": "l1"}, {"norm": "l2"}, {"starts": 32}, {"min_ratio": 1}, {"radius": (5, 40)}):
        same(ovalcore.fit(points, engine="verilator", **options), ovalcore.fit(points, **options))


@pytest.mark.slow  # 58 million cycles; `lpnn` runs its whole schedule in the regression
def test_a_full_length_paper_run_equals_the_model_and_finds_the_ellipse():
    points = paper_scene(np.random.default_rng(0), "laplace", 1.0, 20).points
    core = ovalcore.fit(points, profile="paper", engine="verilator")
    same(core, ovalcore.fit(points, profile="paper"))
    assert core.cycles > 400_000 * 25
    assert core.ellipse == pytest.approx(PAPER_ELLIPSE, abs=0.02)


def test_icarus_equals_the_model():
    config, points = (
        standard_builds()["one-lane"],
        pixel_scene(np.random.default_rng(3), 12, clutter=0).points,
    )
    same(ovalcore.fit(points, engine="icarus", config=config), ovalcore.fit(points, config=config))


def test_a_hung_core_is_reported():
    config = standard_builds()["one-lane"]
    verilog = cached_verilog("core", config)
    stuck = verilog.replace(".tlast(s_axis_tlast)", ".tlast(1'b0)").replace("(s_axis_tlast)", "(1'b0)")
    assert stuck != verilog
    quick = {"stage0_passes": 1, "stage1_passes": 1, "settle_steps": 1}
    with pytest.raises(ToolError, match="hung with no result for frame 0"):
        simulate_frames("icarus", [Frame(np.zeros((5, 2), np.int64), quick)], config, verilog=stuck)


def test_unsigned_ports_change_no_bit_of_a_fit():
    config, scene = standard_builds()["odd"], pixel_scene(np.random.default_rng(3), 24, clutter=0)
    options = {"start": scene.truth, "norm": "l0", "trace": True}
    core = ovalcore.fit(scene.points, engine="icarus", config=config, **options)
    same(core, ovalcore.fit(scene.points, config=config.replace(unsigned=False), **options))
    assert (config.unsigned, core.from_start) == (True, True)
    assert ovalcore.Ellipse(*core.trace.ellipses[-1]).gap(scene.truth) < 2
