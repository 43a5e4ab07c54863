"""The regression holds the RTL to the formula; these hold the formula to the product's promises."""

import numpy as np

from ovalcore import Config, run_frame
from ovalcore.contract.packet import Way
from ovalcore.core.timing.latency import latency, longest_course
from ovalcore.scenes import pixel_scene


def from_a_start(config):
    return latency(config, 100, course=longest_course(config, way=Way.START)).cycles


def test_the_default_build_keeps_its_cycle_budget():
    fixed = Config(early_stop=0.0)
    assert latency(fixed, 100).cycles <= 5600
    assert latency(fixed, 1000).cycles <= 10_000
    assert from_a_start(fixed) <= 2000


def test_tiny_keeps_its_cycle_budget():
    assert latency(Config.preset("tiny"), 100).cycles <= 65_000
    assert from_a_start(Config.preset("tiny")) <= 12_000


def test_the_search_does_not_grow_with_the_points():
    def cost_of_more_search(count):
        more = {"stage0_passes": 50, "stage1_passes": 50, "draws": 64, "local_draws": 0}
        fixed = Config(early_stop=0.0)
        return latency(fixed, count, more).cycles - latency(fixed, count, {"local_draws": 0}).cycles

    assert cost_of_more_search(64) == cost_of_more_search(1024) > 0


def test_an_early_stop_more_than_halves_an_easy_frame():
    config, rng = Config(), np.random.default_rng(0)
    runs = (run_frame(pixel_scene(rng, 100).points.astype(int), config) for _ in range(100))
    assert np.median([latency(config, 100, course=run.course).cycles for run in runs]) <= 2000


def test_a_frame_beyond_capacity_costs_little_more_than_its_beats():
    full, beyond = (latency(Config(), count).cycles for count in (1024, 4096))
    assert beyond - full == 4096 - 1024
