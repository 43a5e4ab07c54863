"""The scalar unit's instructions and their timing."""

from enum import IntEnum
from typing import NamedTuple

from ....config import Config

REGISTER_BITS, OP_BITS = 9, 4
RESULT_LATENCY = 8  # an instruction may read the result of one that was issued this many cycles before
SERIAL_PACE, SERIAL_RESULT_LATENCY = 4, 3  # a serial build's clocks for an instruction, and the same
MOST_DIVIDERS, MOST_ROOTS = 3, 2  # the slow units, numbered in this order


class Op(IntEnum):
    """Those from MAC on write the register d. `ovalcore.core.scalar.alu` defines the arithmetic."""

    NOP = 0
    START = 1  # hands a and b to the slow unit d
    MAC = 2
    MSC = 3
    COLLECT = 4  # the result of the slow unit a
    LOAD = 5  # the input cell a
    LOG2 = 6
    EXP2 = 7
    IF_NEGATIVE = 8
    LARGER = 9
    SMALLER = 10


# A result can be read sooner from the register that it passes through so many cycles after its instruction,
# if its operation is done by then. Such a register has the number FORWARDED plus that age.
FORWARDED_AGES, FORWARDED = (3, 4, 5, 6), 248
EARLIEST_AGE = {Op.LOAD: 4, Op.MAC: 6, Op.MSC: 6}
EARLIEST_AGE |= dict.fromkeys((Op.IF_NEGATIVE, Op.LARGER, Op.SMALLER), 3)
EARLIEST_AGE |= dict.fromkeys((Op.LOG2, Op.EXP2, Op.COLLECT), 5)


class Instruction(NamedTuple):
    op: Op = Op.NOP
    d: int = 0
    a: int = 0
    b: int = 0
    c: int = 0


def slow_units(config: Config) -> tuple[range, range]:
    """The numbers of the dividers and of the square roots. One lane of `fast` is chosen for its size."""
    dividers, roots = (1, 1) if config.parts.start and config.lanes == 1 else (MOST_DIVIDERS, MOST_ROOTS)
    return range(dividers), range(dividers, dividers + roots)


def pace(config: Config) -> int:
    """The clocks of an instruction."""
    return SERIAL_PACE if config.parts.serial else 1


def clocks(config: Config, instructions: int) -> int:
    """The place in a build that is not serial of the instruction that ends when the last of these does."""
    return SERIAL_PACE * instructions + 1 if config.parts.serial else instructions


def division_bits(config: Config) -> int:
    return 1 if config.parts.serial else 2


def division_steps(config: Config) -> int:
    """Each finds bits of the quotient's magnitude, or above it, where a one tells of an overflow."""
    return -(-config.formats.scalar.width // division_bits(config))


def root_steps(config: Config) -> int:
    return config.formats.scalar.integer // 2 + config.formats.scalar.fraction


def collect_delay(config: Config, unit: int) -> int:
    """In instructions."""
    steps = root_steps(config) if unit in slow_units(config)[1] else division_steps(config)
    return -(-(1 + steps) // pace(config))
