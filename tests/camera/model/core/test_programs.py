import numpy as np
import pytest

from ovalcore import Config
from ovalcore.camera.contract import FrameFlag
from ovalcore.camera.core.picture import Camera, run_picture
from ovalcore.camera.core.program.steps import LEAST_GATHERED, fit_charge
from ovalcore.camera.scenes.drawing import draw_eye, draw_scene
from ovalcore.core.timing.latency import latency
from ovalcore_tb.camera.stimulus import KINDS, random_picture

PRESETS = pytest.mark.parametrize("name", ["pupil", "camera"])
EYE = draw_eye(np.random.default_rng(0), 240, 200).pixels
SIZE = {"width": 240, "height": 200}


@PRESETS
def test_no_picture_is_charged_more_than_the_effort_or_overflows_32_bits(name):
    rng, camera = np.random.default_rng(0), Camera(Config.preset(name))
    for kind in KINDS:
        width, height = (1280, 1024) if kind in ("disc", "ripples") else (400, 300)
        pixels = random_picture(rng, width, height, kind)
        for effort in (1, 9, 14, 30, 60):
            end = camera.take(pixels, {"effort": effort, "width": width, "height": height}).end
            assert end.spent <= max(1000 * effort, 1500)  # what the last line and the packet take
            assert effort > 1 or not end.arcs or FrameFlag.HURRIED in end.flags


@PRESETS
def test_a_program_finds_the_same_as_plain_python_frame_after_frame(name):
    rng, config = np.random.default_rng(1), Config.preset(name)
    cameras = Camera(config), Camera(config, plain=True)
    for number, pixels in enumerate([EYE, draw_scene(rng, 240, 200, 5).pixels, None, EYE]):
        rom, plain = (camera.take(pixels, SIZE | {"effort": 9999}, pixels is None) for camera in cameras)
        assert (rom.found, rom.end._replace(spent=0)) == (plain.found, plain.end._replace(spent=0))
        assert rom.end.sequence == number
        assert rom.found or pixels is None
    cameras[0].reset()
    assert cameras[0].take(EYE, SIZE) == run_picture(EYE, config, SIZE)


@PRESETS
@pytest.mark.parametrize("lanes", [1, 4])
def test_a_fit_is_charged_no_less_than_it_takes_and_at_most_15_percent_more(name, lanes):
    config = Config.preset(name).replace(lanes=lanes)
    charge = fit_charge(config)
    for nearness, line in enumerate((charge.rough, charge.close_by, charge.on_it)):
        for points in range(LEAST_GATHERED, charge.capacity // 2, 7):
            cycles = latency(config, points, {"start_passes": config.start.passes >> nearness}).cycles
            assert cycles <= points + line.at(points) < 1.15 * cycles


def test_fit_cycles_raises_a_fits_charge_and_never_lowers_it():
    config = Config.preset("camera")
    low, usual, high = (run_picture(EYE, config, SIZE | {"fit_cycles": n}).end for n in (1, 100, 50_000))
    assert low == usual
    assert high.spent > 50_000 * high.fits > usual.spent
