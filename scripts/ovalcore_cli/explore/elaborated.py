"""The DSP and block RAM counts of a design, by elaborating it. That takes a second or so."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from amaranth.hdl import Elaboratable, Fragment, MemoryInstance, Shape

from ovalcore.config import Config
from ovalcore.contract.video import Video
from ovalcore_hdl.pipeline import LARGEST_LUT_RAM
from ovalcore_hdl.video.front_end import FrontEnd

from .blocks import Shapes, brams, dsps


def parts(design: Elaboratable) -> tuple[Shapes, list[tuple[int, int, bool]]]:
    """The signed operand widths of its products, and for each read port a width, a depth and `written`."""
    products, memories = [], []
    for part in _fragments(Fragment.get(design, None)):
        if isinstance(part, MemoryInstance) and not _is_deep_lut_ram(part):
            shape = Shape.cast(part._data.shape).width, part._data.depth, bool(part._write_ports)
            memories += [shape] * len(part._read_ports)
        for statement in (each for domain in part.statements.values() for each in domain):
            value: Any = getattr(statement, "rhs", None)
            value = getattr(value, "value", value)  # of which a slice may be kept
            if getattr(value, "operator", None) == "*":
                a, b = (len(operand) + (not operand.shape().signed) for operand in value.operands)
                products.append((a, b))
    return products, memories


@cache
def front_end_blocks(video: Video, family: str) -> tuple[int, int]:
    """The solver changes only constants in the front end's ROM, so a sweep elaborates it once."""
    products, memories = parts(FrontEnd(Config.preset("camera").replace(video=video)))
    return (
        sum(dsps(a, b, family) for a, b in products),
        sum(brams(width, depth, written=written) for width, depth, written in memories),
    )


def _is_deep_lut_ram(memory: Any) -> bool:
    """One that its depth alone would put in block RAM."""
    return memory._attrs.get("ram_style") == "distributed" and memory._data.depth > LARGEST_LUT_RAM


def _fragments(fragment: Any) -> Iterator[Any]:
    yield fragment
    for inner, *_ in fragment.subfragments:
        yield from _fragments(inner)
