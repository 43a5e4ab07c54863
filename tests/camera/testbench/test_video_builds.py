import numpy as np
import pytest

import ovalcore
from ovalcore import Config
from ovalcore.camera.core.framing import beats_of
from ovalcore.camera.core.picture import Camera, run_picture
from ovalcore.camera.scenes.drawing import draw_eye, draw_scene
from ovalcore_tb.camera.rig import Picture, answer, send_beats, simulate_pictures
from ovalcore_tb.camera.stimulus import random_picture
from ovalcore_tb.regression import run_regression, standard_builds
from ovalcore_tb.rig.script import Script
from ovalcore_tb.rig.simulation import Simulation
from ovalcore_tb.soak import run_batch

PUPIL, CAMERA, CRAMPED = Config.preset("pupil"), Config.preset("camera"), standard_builds()["video"]
slow = pytest.mark.slow


def test_the_verilator_engine_gives_the_models_pupil_and_its_cycles():
    pixels = draw_eye(np.random.default_rng(0), 240, 200).pixels
    (core,), (model,) = (
        ovalcore.find(pixels, config=PUPIL, engine=engine) for engine in ("verilator", "fixed")
    )
    assert (core.ellipse, core.status, core.coverage) == (model.ellipse, model.status, model.coverage)
    assert 0 < core.cycles <= 30_000


def test_tready_stays_high_for_frames_with_no_blanking():
    rng, script, size = np.random.default_rng(1), Script(PUPIL), {"width": 200, "height": 150}
    frames = [random_picture(rng, 200, 150, kind) for kind in ("ripples", "blocks", "eye", "ripples")]
    script.write(size)
    send_beats(script, np.concatenate([beats_of(frame) for frame in frames]))
    script.await_packets(len(frames))
    trace = Simulation(PUPIL, "verilator").run(script)
    assert trace.held == 0
    camera = Camera(PUPIL)
    wanted = [camera.take(frame, size) for frame in frames]
    assert [answer(packet).report for packet in trace.runs[0].packets] == wanted


def test_the_scene_program_answers_a_sequence_with_writes_between_its_frames():
    rng = np.random.default_rng(2)
    first, second = (draw_scene(rng, *size, 3).pixels for size in ((128, 100), (120, 96)))
    pictures = [Picture(first), Picture(first, {"limit": 1}), Picture(second, blanking=0)]
    answers = simulate_pictures("verilator", pictures, CRAMPED)
    for number, (picture, (report, _)) in enumerate(zip(pictures, answers, strict=True)):
        height, width = picture.pixels.shape
        settings = {"width": width, "height": height} | ({"limit": 1} if number else {})
        assert report == run_picture(picture.pixels, CRAMPED, settings, sequence=number)
    report, cycles = answers[0]
    assert len(report.found) > len(answers[1].report.found) == 1
    assert len(cycles) == len(report.found) + 1
    assert 0 < cycles[0] < cycles[-1] <= report.end.spent


@pytest.mark.parametrize(
    "config",
    [PUPIL, pytest.param(CAMERA, marks=slow), CRAMPED],
    ids=["pupil", "camera", "cramped"],
)
def test_a_short_soak(config):
    batch = run_batch(config, 0, 0, 40)
    assert batch.failures == []
    assert {"ok", "short_line", "early_start"} <= set(batch.outcomes)


@pytest.mark.parametrize(
    ("simulator", "config", "only"),
    [
        ("icarus", CRAMPED, "video_units"),
        pytest.param("icarus", PUPIL, "video_units", marks=slow),
        pytest.param("icarus", PUPIL, "camera", marks=slow),
        pytest.param("verilator", CRAMPED, None, marks=slow),
        pytest.param("verilator", PUPIL, None, marks=slow),
        pytest.param("verilator", CAMERA, None, marks=slow),
    ],
    ids=[
        "cramped-icarus",
        "pupil-icarus",
        "whole-icarus",
        "cramped-verilator",
        "pupil-verilator",
        "camera-verilator",
    ],
)
def test_the_benches(simulator, config, only):
    results = list(run_regression({"video": config}, simulator, only=only, jobs=1))
    assert len(results) >= 2
    assert [result for result in results if result.failure] == []


def test_the_machine_equals_the_interpreter():
    (result,) = run_regression({"video": CRAMPED}, "icarus", only="controller", jobs=1)
    assert result.failure is None


@slow
def test_a_pupil_on_one_lane_keeps_its_latency():
    config, rng = PUPIL.replace(lanes=1), np.random.default_rng(3)
    for kind in ("eye", "ripples", "blocks", "noise"):
        ((report, cycles),) = simulate_pictures(
            "verilator", [Picture(random_picture(rng, 200, 150, kind))], config
        )
        assert cycles[-1] <= report.end.spent <= 30_000
        assert report.found or kind != "eye"
