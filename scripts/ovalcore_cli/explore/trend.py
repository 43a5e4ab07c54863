"""How a solver's cost follows its word lengths, quickly enough to rank hundreds of builds."""

from typing import NamedTuple

from ovalcore.config import Config
from ovalcore_hdl.contract.sizes import Sizes
from ovalcore_hdl.pipeline import LARGEST_LUT_RAM

from ..synth.targets import Resources
from . import blocks


class Terms(NamedTuple):
    """Bit counts of the RTL's parts, which LUTs and flip-flops follow."""

    fixed: float  # 1 for each core, for the control logic that no word length changes
    lanes: float  # pipeline registers and the logic between them, in all lanes
    neurons: float  # the same for stored neurons and the general threshold
    shared: float  # the same outside the lanes
    seams: float  # of the adders that join the DSPs of a wide product
    lut_ram: float  # in words of 16
    drawing: float  # 1 for each core that samples its points and draws starts from them
    scoring: float  # the lanes of a build with a verdict, each of which scores and outlines
    contexts: float  # past a core's first, each with its own sequencer and views


# What one unit of each term takes, fitted to Yosys's counts.
_LUTS = {
    "ecp5": Terms(4900, 0.79, 0.05, 0.58, 0.22, 1.6, 7000, 575, 2900),
    "xc7": Terms(3800, 0.42, 0.05, 0.35, 0, 0.1, 5400, 930, 2200),
}
_FLIP_FLOPS = {
    "ecp5": Terms(2600, 0.93, 1.36, 1.03, 0.16, 0, 6100, 805, 1300),
    "xc7": Terms(2000, 0.56, 0.16, 0.65, 0, 0, 7300, 870, 1300),
}


def terms(config: Config, family: str) -> Terms:
    x, f, c, r, e, d, s, h, m, p, n, q = (format.width for _, format in config.formats.items())
    count, gain = Sizes(config).count.width, config.gain_bits
    lane = 41 * f + 17 * c + 18 * e + 21 * r + 150
    neurons = (16 * n + 25 * r) * config.parts.neurons + 22 * r * (config.norm == "general")
    front = 30 * f + 19 * x + 30 * config.coordinate_bits
    update = 12 * (f + e + count) + 45 * s + 55 * c + 30 * h + 12 * m + 9 * p + 4 * d
    settings = (12 + 9 * len(config.stages)) * gain + 30 * r
    shared = front + update + settings + 55 * q * config.contexts + 40 * count
    seams = sum((blocks.dsps(a, b, family) - 1) * min(a + b, 36) for a, b in blocks.products(config))
    small = sum(width * -(-depth // 16) for width, depth in blocks.rams(config) if depth <= LARGEST_LUT_RAM)
    cores, parts = config.cores, config.parts
    lanes = cores * config.lanes
    return Terms(
        cores,
        lanes * lane,
        lanes * neurons,
        cores * shared,
        seams,
        small,
        cores * parts.draws,
        lanes * parts.verdict,
        cores * (config.contexts - 1),
    )


def trend(config: Config, family: str) -> Resources:
    """Only the ratios between builds mean anything. It knows no front end and no shared multipliers."""
    counted = terms(config, family)
    lut, ff = (
        round(sum(a * b for a, b in zip(counted, w[family], strict=True))) for w in (_LUTS, _FLIP_FLOPS)
    )
    dsp = sum(blocks.dsps(a, b, family) for a, b in blocks.products(config))
    bram = sum(blocks.brams(*shape, written=True) for shape in blocks.rams(config))
    bram += sum(blocks.brams(*rom, written=False) for rom in blocks.roms(config))
    return Resources(lut, ff, dsp, bram)
