"""How Yosys maps products and memories to each family's hard blocks, and what its logic costs there."""

from typing import NamedTuple

from ovalcore_hdl.pipeline import LARGEST_LUT_RAM
from ovalcore_hdl.verilog.memories import rom_banks

from ..synth.targets import Resources


class Family(NamedTuple):
    lut_inputs: int
    luts_for_a_table: float  # fitted to its counts of the presets
    luts_for_a_carry: float  # less than 1 where it shares a wide LUT with the logic before it
    luts_for_a_chain: float  # nextpnr adds 4 to each, but Yosys makes the shortest ones logic
    flip_flops: float  # the share that no DSP or shift register takes in
    operands: tuple[int, int, int]  # the widest signed operands of one DSP, and the bits that each more adds
    ram_words: int  # of the LUT RAM's cell
    ram_bits: int
    ram_luts: int
    packs_products: bool  # `packing` moves the register of a product into its one DSP


FAMILIES = {
    "ecp5": Family(4, 0.79, 1.05, 3.0, 1.0, (18, 18, 18), 16, 4, 6, True),
    "xc7": Family(6, 0.9, 0.42, 0, 0.87, (25, 18, 17), 32, 6, 4, False),
}
_BRAM_DEPTHS = {1: 16_384, 2: 8192, 4: 4096, 9: 2048, 18: 1024, 36: 512}  # by width
_BYTE = 9
_BRAM_COST, _MUX_COST = 128, 0.5  # as Yosys weighs a block, and a bit of the multiplexer between blocks


class Product(NamedTuple):
    a: int  # the signed operands' widths
    b: int

    def cost(self, family: Family) -> Resources:
        *widest, stride = family.operands

        def slices(width: int, most: int) -> int:
            more = max(0, -(-(width - most) // stride))
            return more + (width - more * stride > 1)  # a single bit is left to logic

        count = slices(max(self), widest[0]) * slices(min(self), widest[1])
        moved = (self.a + self.b) * (family.packs_products and count == 1)
        return Resources(max(0, count - 1) * min(self) * (stride == widest[0]), -moved, count, 0)


class Memory(NamedTuple):
    """One read port."""

    width: int
    depth: int
    style: str | None
    written: bool
    registered: bool

    def cost(self, family: Family) -> Resources:
        width, depth = self.width, self.depth
        if self.style == "block" or (self.style is None and depth > LARGEST_LUT_RAM):
            depths = [depth] if self.written else map(len, rom_banks(depth, width))
            blocks, layers = map(sum, zip(*(self._stacked(words) for words in depths), strict=True))
            return Resources(width * (layers - 1) // 2, 0, 0, blocks)
        layers = -(-depth // (family.ram_words if self.written else 1 << family.lut_inputs))
        cells = family.ram_luts * -(-width // family.ram_bits) if self.written else width
        return Resources(layers * cells + width * (layers // 2), width * self.registered, 0, 0)

    def _stacked(self, depth: int) -> tuple[int, int]:
        """Yosys stacks blocks for depth, and lets the layers share a block at the grain of its enables."""
        options = []
        for port, words in _BRAM_DEPTHS.items():
            layers, grain = -(-depth // words), min(port, _BYTE) if self.written else 1
            blocks = -(-(-(-self.width // grain) * layers) // (port // grain))
            options.append((_BRAM_COST * blocks + _MUX_COST * self.width * (layers - 1), blocks, layers))
        return min(options)[1:]
