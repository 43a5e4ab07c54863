"""What each module of a design is made of."""

from collections import defaultdict
from typing import NamedTuple

from amaranth.lib.wiring import Component

from ovalcore_hdl.verilog.elaboration import elaborated

from ..synth.targets import Resources
from .families import FAMILIES, Memory, Product
from .lowering import Lowered


class Contents(NamedTuple):
    """Of one module, without those inside it."""

    tables: float
    carries: float
    chains: float
    flip_flops: float
    hard: tuple[Product | Memory, ...]

    def cost(self, family: str) -> Resources:
        rules = FAMILIES[family]
        luts = rules.luts_for_a_table * self.tables + rules.luts_for_a_carry * self.carries
        luts += rules.luts_for_a_chain * self.chains
        logic = Resources(round(luts), round(rules.flip_flops * self.flip_flops), 0, 0)
        return Resources.total([logic, *(each.cost(rules) for each in self.hard)])


def lowered(design: Component) -> Lowered:
    """The slow part of an estimate, which is the same for every family."""
    return Lowered(elaborated(design, "top").netlist)


def contents(found: Lowered, family: str) -> dict[str, Contents]:
    """By the module's path, with dots."""
    tables = found.gates.tables(found.sinks, FAMILIES[family].lut_inputs)
    hard = defaultdict[int, list[Product | Memory]](list)
    for owner, a, b in sorted(found.products):
        hard[owner].append(Product(a, b))
    for _, s in sorted(found.stores.items()):
        hard[s.owner].append(Memory(len(s.columns), s.depth, s.style, s.written, s.registered))
    return {
        path: Contents(tables[k], found.carries[k], found.chains[k], found.flip_flops[k], tuple(hard[k]))
        for k, path in enumerate(found.paths)
    }
