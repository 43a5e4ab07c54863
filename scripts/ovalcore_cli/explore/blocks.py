"""The DSP and block RAM counts of a build, from the RTL's multipliers and memories and Yosys's rules.

Elaborating a build takes over a second, so they are listed here, and a test holds the lists to the RTL.
"""

from functools import cache

from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.formats import Gain
from ovalcore.contract.packet import FIRST_COMPUTED_WORD, Packet
from ovalcore.contract.sites import DELTA_FRACTION, named_gain
from ovalcore.core.dataflow import OPERAND_BITS
from ovalcore.core.intake.grid import CELL_BITS, CELLS
from ovalcore.core.scheduling.scalar.assembler import assemble
from ovalcore.core.scheduling.scalar.isa import OP_BITS, REGISTER_BITS
from ovalcore.core.timing.units import (
    DRAFT_PRODUCTS,
    LIMIT_PRODUCTS,
    PROBES,
    QUEUED_BY_A_CONTEXT,
    QUEUED_BY_A_CORE,
    SLOT_WORDS,
)
from ovalcore_hdl.arithmetic import WIDEST_LOGIC_GAIN
from ovalcore_hdl.contract.sizes import DRAFTS, Sizes
from ovalcore_hdl.intake.grid import COUNT_BITS, SWEEP_BITS
from ovalcore_hdl.intake.sample import pool_entry
from ovalcore_hdl.network.lane import stored_rows
from ovalcore_hdl.pipeline import LARGEST_LUT_RAM, LUT_RAM_WORDS
from ovalcore_hdl.scalar.alu import SPLIT
from ovalcore_hdl.scalar.code import NUMBER_BITS
from ovalcore_hdl.search.ranking import rank_shape
from ovalcore_hdl.verilog.memories import rom_banks

Shapes = list[tuple[int, int]]

# The widest signed operands of one DSP, and the bits that each further DSP adds.
_DSP = {"ecp5": (18, 18, 18), "xc7": (25, 18, 17)}
_BRAM_DEPTHS = {1: 16_384, 2: 8192, 4: 4096, 9: 2048, 18: 1024, 36: 512}  # by width
_BYTE = 9
PARITY = 1  # bit, beside each constant
_BRAM_COST, _MUX_COST = 128, 0.5  # as Yosys weighs a block, and a bit of the multiplexer between blocks


def products(config: Config) -> Shapes:
    """The signed operand widths of every multiplication that is offered to a DSP."""
    x, f, c, r, e, d, _, h, _, p, _, q = (format.width for _, format in config.formats.items())
    gain = config.gain_bits + 1
    lane = [(f, c), (f, max(c, e))] * 6
    if config.parts.neurons and (step := named_gain(config, "neuron_step").raw) >> WIDEST_LOGIC_GAIN:
        rate = r + config.gains.c0.bit_length() + 4
        lane += _by_constant(rate, step) + _by_constant(r + 1, step)
    if config.norm == "general":
        lane += _by_constant(r, round(config.delta * (1 << DELTA_FRACTION)))
        lane += _by_constant(r + 2, Gain.of(config.eta, config.gain_bits).raw)
        lane += [(r + 2, tables.SIGMOID_FRACTION + 2)]
    weight = f if config.parts.weights else 2  # else it is 0 or 1
    rows = [(weight, x)] * 2 + [(f, x)] * 3
    update = [(d, gain), (c, c), (c, c), (p, c), (p, c)]
    if config.gain_bits > WIDEST_LOGIC_GAIN:
        update += [(h, gain)] * 2 + [(config.formats.state.width, gain)]
    halves = (SPLIT + 1, q - SPLIT)
    scalar = [(a, b) for a in halves for b in halves] * config.contexts
    shared = [(OPERAND_BITS, OPERAND_BITS)] * shared_multipliers(config)
    return (lane * config.lanes + rows + update + scalar + shared) * config.cores


def shared_multipliers(config: Config) -> int:
    """Those that draft a start and hold it to the limits, in the time that the lanes take for a window."""
    period = Sizes(config).window_rows
    return sum(-(-count // period) for count in (DRAFT_PRODUCTS, LIMIT_PRODUCTS)) * config.parts.draws


def _by_constant(width: int, constant: int) -> Shapes:
    """Trailing zeros are a shift, so a power of two needs no multiplier."""
    odd = constant // (constant & -constant) if constant else 1
    return [(width, odd.bit_length() + 1)] if odd > 1 else []


@cache
def dsps(a: int, b: int, family: str) -> int:
    *widest, stride = _DSP[family]

    def slices(width: int, most: int) -> int:
        more = max(0, -(-(width - most) // stride))
        return more + (width - more * stride > 1)  # a single bit is left to logic

    return slices(max(a, b), widest[0]) * slices(min(a, b), widest[1])


def rams(config: Config) -> Shapes:
    """The width and depth of every memory that is written, once for each port that reads it."""
    unfinished = config.contexts * (1 + QUEUED_BY_A_CONTEXT)
    collector = _collector_rams(config.cores, QUEUED_BY_A_CORE, unfinished)
    return [*_core_rams(config) * config.cores, *collector, (32, 3 * LUT_RAM_WORDS)]


def _collector_rams(sources: int, packets: int, unfinished: int) -> Shapes:
    """Each source's queue of words, and the list of who took each frame."""
    if sources == 1:
        return []
    queue = (32, packets << ceil_log2(len(Packet._fields) - FIRST_COMPUTED_WORD))
    return [*[queue] * sources, (ceil_log2(sources), 1 << ceil_log2(sources * (packets + unfinished) + 1))]


def _core_rams(config: Config) -> Shapes:
    formats, sizes, contexts = config.formats, Sizes(config), config.contexts
    states = SLOT_WORDS * (sizes.first_probe + PROBES + 1)
    states = states if contexts == 1 else 1 << ceil_log2(states)
    # Unless the rows are scaled the weight is 0 or 1, so synthesis keeps one bit of it.
    row = 5 * formats.feature.width + (formats.feature.width if config.parts.weights else 1)
    measured = 3 + sizes.point_level.width + sizes.point_slope.width * config.parts.geometric
    lane = [(row, stored_rows(config)), (measured, sizes.rows), (row, LUT_RAM_WORDS)]
    if config.parts.neurons:
        lane.append((2 * formats.neuron.width, sizes.candidates << sizes.row.width))
    for_each_candidate = (rank_shape(config).width, sizes.slot.width) * config.parts.stages
    return [
        *lane * config.lanes,
        (2 * config.coordinate_bits, config.max_points << ceil_log2(contexts + 1)),
        # Only one port reads the states' parity.
        *((formats.state.width + parity, states) for parity in (PARITY, 0)),
        (formats.state.width, SLOT_WORDS * sizes.candidates),
        (formats.multiplier.width, 2 * sizes.candidates),
        *((width, sizes.candidates) for width in for_each_candidate),
        (1, sizes.first_start),
        *[(formats.scalar.width + PARITY, 1 << REGISTER_BITS)] * 3 * contexts,
        *_collector_rams(contexts, QUEUED_BY_A_CONTEXT, 1),
        *[(COUNT_BITS + 2 * (formats.position.width - CELL_BITS) + SWEEP_BITS, CELLS)] * config.parts.verdict,
        *(_sampling_rams(config, sizes) if config.parts.draws else []),
    ]


def _sampling_rams(config: Config, sizes: Sizes) -> Shapes:
    point = 2 * config.formats.position.width
    return [
        (point + 1, config.max_points),
        (pool_entry(config).size, 2 * sizes.sample_points << sizes.context.width),
        (config.lanes, 1 << (ceil_log2(sizes.sample_rows) + ceil_log2(config.max_starts))),
        *[(OPERAND_BITS, SLOT_WORDS * DRAFTS)] * 2,
    ]


def roms(config: Config) -> Shapes:
    shapes = [(NUMBER_BITS + OP_BITS, len(assemble(config).instructions))] * config.contexts
    if config.parts.weights:
        shapes.append((config.formats.feature.fraction + 1, 1 << 2 * tables.WEIGHT_INDEX_BITS))
    if config.parts.draws:
        strides = tables.shuffle_strides(config)
        shapes += [(max(strides).bit_length(), len(strides))]
        shapes += [(tables.DRAFT_FRACTION + 1, tables.ROOT_ENTRIES)] * 2
    if config.norm == "general":
        shapes += [(tables.SIGMOID_FRACTION + 1, tables.SIGMOID_ENTRIES)] * config.lanes
    return [(width + PARITY, depth) for width, depth in shapes] * config.cores


@cache
def brams(width: int, depth: int, *, written: bool) -> int:
    if depth <= LARGEST_LUT_RAM:
        return 0
    depths = [depth] if written else map(len, rom_banks(depth, width))
    return sum(_stacked(width, words, written) for words in depths)


def _stacked(width: int, depth: int, written: bool) -> int:
    """Yosys stacks blocks for depth, and lets the layers share a block at the grain of its write enables."""
    options = []
    for port, words in _BRAM_DEPTHS.items():
        layers, grain = -(-depth // words), min(port, _BYTE) if written else 1
        blocks = -(-(-(-width // grain) * layers) // (port // grain))
        options.append((_BRAM_COST * blocks + _MUX_COST * width * (layers - 1), blocks))
    return min(options)[1]
