"""What a build costs, without running Yosys. docs/word-lengths.md says how near the estimates come."""

from typing import NamedTuple

from ovalcore.config import Config
from ovalcore.errors import InputError
from ovalcore_hdl.contract.sizes import Sizes
from ovalcore_hdl.pipeline import LARGEST_LUT_RAM

from ..synth.targets import TARGETS, Resources
from . import blocks
from .elaborated import front_end_blocks

# The devices whose capacities put the four resources on one scale.
DEVICES = {
    "ecp5": ("ECP5-85F", TARGETS["ecp5-85f"].capacity or Resources(1, 1, 1, 1)),
    "xc7": ("XC7A100T", Resources(63_400, 126_800, 240, 270)),
}


class Terms(NamedTuple):
    """Bit counts of the RTL's parts, which LUTs and flip-flops follow."""

    fixed: float  # 1, for the control logic that no word length changes
    lanes: float  # pipeline registers and the logic between them, in all lanes
    neurons: float  # the same for stored neurons and the general threshold
    shared: float  # the same outside the lanes
    seams: float  # of the adders that join the DSPs of a wide product
    lut_ram: float  # in words of 16
    drawing: float  # 1 if the build samples its points and draws starts from them
    scoring: float  # the lanes of a build with a verdict, each of which scores and outlines


# What one unit of each term takes, fitted to Yosys's counts.
_LUTS = {
    "ecp5": Terms(4900, 0.79, 0.05, 0.58, 0.22, 1.6, 7000, 575),
    "xc7": Terms(3800, 0.42, 0.05, 0.35, 0, 0.1, 5400, 930),
}
_FLIP_FLOPS = {
    "ecp5": Terms(2600, 0.93, 1.36, 1.03, 0.16, 0, 6100, 805),
    "xc7": Terms(2000, 0.56, 0.16, 0.65, 0, 0, 7300, 870),
}
# The LUTs and flip-flops of each preset's video front end on ECP5. They hardly follow its sizes.
_FRONT_END_LOGIC = {"scene": (8900, 11_600), "pupil": (9600, 13_500)}


def terms(config: Config, family: str) -> Terms:
    x, f, c, r, e, d, s, h, m, p, n, q = (format.width for _, format in config.formats.items())
    count, gain = Sizes(config).count.width, config.gain_bits
    lane = 41 * f + 17 * c + 18 * e + 21 * r + 150
    neurons = (16 * n + 25 * r) * config.parts.neurons + 22 * r * (config.norm == "general")
    front = 30 * f + 19 * x + 30 * config.coordinate_bits
    update = 12 * (f + e + count) + 45 * s + 55 * c + 30 * h + 12 * m + 9 * p + 4 * d
    settings = (12 + 9 * len(config.stages)) * gain + 30 * r
    shared = front + update + settings + 55 * q + 40 * count
    seams = sum((blocks.dsps(a, b, family) - 1) * min(a + b, 36) for a, b in blocks.products(config))
    small = sum(width * -(-depth // 16) for width, depth in blocks.rams(config) if depth <= LARGEST_LUT_RAM)
    lanes, draws = config.lanes, config.parts.draws
    return Terms(1, lanes * lane, lanes * neurons, shared, seams, small, draws, config.parts.verdict * lanes)


def check_target(target: str) -> None:
    if target not in tuple(DEVICES):
        raise InputError(f"target must be one of {', '.join(DEVICES)}, not {target!r}")


def estimate(config: Config, target: str = "ecp5") -> Resources:
    """The LUTs, flip-flops, DSPs and block RAMs that Yosys would report for "ecp5" or "xc7"."""
    check_target(target)
    counted = terms(config, target)
    lut, ff = (
        round(sum(a * b for a, b in zip(counted, w[target], strict=True))) for w in (_LUTS, _FLIP_FLOPS)
    )
    dsp = sum(blocks.dsps(a, b, target) for a, b in blocks.products(config))
    bram = sum(blocks.brams(*shape, written=True) for shape in blocks.rams(config))
    solver = lut, ff, dsp, bram + sum(blocks.brams(*rom, written=False) for rom in blocks.roms(config))
    if not config.video:
        return Resources(*solver)
    front_end = *_FRONT_END_LOGIC[config.video.subject], *front_end_blocks(config.video, target)
    return Resources(*map(sum, zip(solver, front_end, strict=True)))


def price(resources: Resources, target: str) -> float:
    """The mean of the four resources' shares of the target's device, in percent."""
    return 25 * sum(used / most for used, most in zip(resources, DEVICES[target][1], strict=True))
