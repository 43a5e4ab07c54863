import numpy as np
import pytest

from ovalcore import run_frame
from ovalcore.contract.packet import Status
from ovalcore_tb.rig.points import Frame, simulate_frames
from ovalcore_tb.stimulus import ellipse_points, random_build, random_settings

# For each `point_cycles`: how many seeds always run, and how many run with the slow tests.
SEEDS = {1: (5, 40), 2: (1, 8), 6: (0, 8)}


@pytest.mark.parametrize(
    ("point_cycles", "seed"),
    [
        pytest.param(cycles, seed, marks=[pytest.mark.slow] * (seed >= quick))
        for cycles, (quick, every) in SEEDS.items()
        for seed in range(every)
    ],
)
def test_random_formats_keep_rtl_and_model_equal(point_cycles, seed):
    rng = np.random.default_rng(seed)
    config = random_build(rng, point_cycles)
    frames = [
        Frame(ellipse_points(rng, config, 16), {"settle_steps": 1}),
        Frame(ellipse_points(rng, config, 70), random_settings(rng, config, 3, 2) | {"settle_steps": 1}),
    ]
    answers, last = simulate_frames("icarus", frames, config), None
    for number, (frame, answer) in enumerate(zip(frames, answers, strict=True)):
        wanted = run_frame(frame.points, config, frame.settings, last=last).packet
        assert answer.packet == wanted.labelled(0, number)
        last = wanted if wanted.status == Status.OK else last  # the random settings may turn `follow` on
