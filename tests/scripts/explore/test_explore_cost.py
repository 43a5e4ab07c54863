"""The cost model, and the preset that the exploration gives."""

import pytest

from ovalcore import Config, Format
from ovalcore_cli.explore import blocks, estimate
from ovalcore_cli.explore.elaborated import parts
from ovalcore_cli.synth.flow import synthesise
from ovalcore_cli.synth.targets import TARGETS
from ovalcore_hdl.core import Core

_ONE_LANE = Config(lanes=1)
# Of these, only `small` was used to fit the model's weights.
BUILDS = {
    "ecp5-small": Config.preset("small"),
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
            estimate(c, target).dsp - blocks.shared_multipliers(c) for c in (config, config.replace(lanes=2))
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
        Config(lanes=3, gain_bits=12, max_points=2048).with_formats(feature=Format(1, 20)),
        Config.preset("small"),
        Config.paper(),
    ],
    ids=["wide", "small", "paper"],
)
def test_the_listed_blocks_are_those_of_the_elaborated_design(config):
    products, memories = parts(Core(config))
    dsp, bram = sum(blocks.dsps(a, b, "ecp5") for a, b in products), 0
    width, depth, _ = states = next(m for m in memories if m[0] == config.formats.state.width + 1)
    memories[memories.index(states)] = width - 1, depth, True  # synthesis trims the parity from one port
    for width, depth, written in memories:
        if width == 6 * config.formats.feature.width and not config.scales_rows:
            width -= config.formats.feature.width - 1  # synthesis trims the weight to a bit
        bram += blocks.brams(width, depth, written=written)
    listed = estimate(config)
    # In the paper profile, synthesis also trims two products by that weight.
    trimmed = 0 if config.scales_rows else 2 * (4 - 2)
    assert (listed.dsp, listed.bram) == (dsp - trimmed, bram)


def test_the_small_preset_is_estimated_to_fit_the_smallest_ecp5():
    used = estimate(Config.preset("small"))
    assert all(need <= most for need, most in zip(used, TARGETS["ecp5-25f"].capacity, strict=True))


@pytest.mark.parametrize("preset", ["pupil", "camera"])
def test_a_build_with_video_pays_for_its_front_end(preset):
    config = Config.preset(preset)
    whole, solver = estimate(config), estimate(config.replace(video=None))
    assert whole.dsp - solver.dsp == 13
    assert all(more > less for more, less in zip(whole, solver, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILDS)
def test_the_estimate_agrees_with_yosys(name, tmp_path):
    config, family = BUILDS[name], name.partition("-")[0]
    real, estimated = synthesise(config, family, tmp_path), estimate(config, family)
    print(f"{name}: Yosys {real}, estimate {estimated}")
    assert (estimated.dsp, estimated.bram) == (real.dsp, real.bram)
    assert (estimated.lut, estimated.ff) == pytest.approx((real.lut, real.ff), rel=0.2)
