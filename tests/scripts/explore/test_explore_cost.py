"""The cost model, and the preset that the exploration gives."""

import pytest

from ovalcore import Config, Format
from ovalcore.config import for_points
from ovalcore_cli.estimate.design import contents, lowered
from ovalcore_cli.explore import blocks, estimate
from ovalcore_cli.explore.trend import trend
from ovalcore_cli.synth.flow import synthesise
from ovalcore_cli.synth.targets import TARGETS, Resources
from ovalcore_hdl.core import Core

_ONE_LANE = Config(lanes=1)
# Only the presets were used to fit the weights.
BUILDS = {
    **{
        f"ecp5-{name}": Config.preset(name)
        for name in ("default", "small", "tiny", "tracker", "pupil", "camera")
    },
    "ecp5-past-18-bits": _ONE_LANE.replace(max_points=2048).with_formats(feature=Format(1, 18)),
    "ecp5-general": Config(
        lanes=2, max_points=256, norm="general", delta=0.75, coordinate_bits=12
    ).with_formats(
        feature=Format(1, 10), coefficient=Format(1, 12), state=Format(1, 14), scalar=Format(6, 20)
    ),
    "ecp5-paper": Config.paper()
    .replace(lanes=1, max_points=128)
    .with_formats(
        feature=Format(6, 11), error=Format(7, 10), residual=Format(7, 12), coefficient=Format(1, 16)
    ),
    "xc7-25-bits": Config(lanes=4).with_formats(feature=Format(1, 23), state=Format(1, 26)),
}


@pytest.mark.parametrize(
    ("a", "b", "ecp5", "xc7"),
    [(18, 18, 1, 1), (18, 20, 2, 1), (25, 18, 2, 1), (27, 18, 2, 2), (20, 20, 4, 2)],
)
def test_multipliers_step_at_each_familys_width(a, b, ecp5, xc7):
    assert (blocks.dsps(a, b, "ecp5"), blocks.dsps(a, b, "xc7")) == (ecp5, xc7)


def test_each_lane_adds_twelve_multipliers_until_an_operand_passes_the_step():
    def lane(config, target):
        one, two = (
            trend(c, target).dsp - blocks.shared_multipliers(c) for c in (config, config.replace(lanes=2))
        )
        return two - one

    wider = _ONE_LANE.with_formats(feature=Format(1, 20))
    assert [lane(config, target) for config in (_ONE_LANE, wider) for target in ("ecp5", "xc7")] == [
        12,
        12,
        24,
        12,
    ]


@pytest.mark.parametrize(
    "config",
    [
        Config(lanes=3, depth=2, cores=3, gain_bits=12, max_points=2048).with_formats(feature=Format(1, 20)),
        Config.preset("small"),
        Config.paper(),
        Config.preset("lpnn"),
    ],
    ids=["wide", "small", "paper", "lpnn"],
)
def test_the_trend_has_the_hard_blocks_of_the_design(config):
    assert trend(config, "ecp5")[2:] == estimate(config)[2:]


@pytest.mark.slow
def test_one_core_stands_for_several():
    config = Config.preset("tiny").replace(cores=3)
    whole = Resources.total(part.cost("ecp5") for part in contents(lowered(Core(config)), "ecp5").values())
    assert estimate(config)[2:] == whole[2:]
    assert estimate(config)[:2] == pytest.approx(whole[:2], rel=0.03)


@pytest.mark.parametrize("preset", ["small", "lpnn"])
def test_the_preset_is_estimated_to_fit_the_smallest_ecp5(preset):
    used = estimate(Config.preset(preset))
    assert all(need <= most for need, most in zip(used, TARGETS["ecp5-25f"].capacity, strict=True))


def test_a_build_with_video_pays_for_its_front_end():
    config = Config.preset("tracker")
    whole, solver = estimate(config), estimate(for_points(config, searches=False))
    assert whole.dsp - solver.dsp == 13
    assert all(more > less for more, less in zip(whole, solver, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILDS)
def test_the_estimate_agrees_with_yosys(name, tmp_path):
    config, family = BUILDS[name], name.partition("-")[0]
    real, estimated = synthesise(config, family, tmp_path), estimate(config, family)
    print(f"{name}: Yosys {real}, estimate {estimated}")
    assert (estimated.dsp, estimated.bram) == (real.dsp, real.bram)
    assert (estimated.lut, estimated.ff) == pytest.approx((real.lut, real.ff), rel=0.15)
