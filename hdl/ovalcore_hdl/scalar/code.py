"""The scalar unit's program memory."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Module, Mux, Value, unsigned
from amaranth.utils import ceil_log2

from ovalcore.config import Config
from ovalcore.core.timing.isa import OP_BITS, REGISTER_BITS, SERIAL_PACE, Instruction, Op

from ..arithmetic import resized
from ..integrity import checked_rom
from ..pipeline import Pipeline, Tap, strobe, tap

DECODE_TIME = 2  # cycles after an instruction's address
NUMBER_BITS = 4 * REGISTER_BITS - 1  # only constants are in the upper half, so d has a bit less
_OPS_IN_A_WORD = 8


class Decoded(NamedTuple):
    op: Tap
    a: Tap
    b: Tap
    c: Tap
    d: Tap


def fetch(
    m: Module,
    p: Pipeline,
    config: Config,
    code: Sequence[Instruction],
    address: Value,
    issues: Tap,
    used: Tap,
) -> tuple[Decoded, Value]:
    """The instruction at `address`, which is a NOP unless it `issues`, and what pulses for a damaged word.

    A serial build has time to read the op apart, from the top of the memory. That saves it a block RAM.
    """
    words = [
        sum(number << REGISTER_BITS * k for k, number in enumerate((*each[2:], each.d))) for each in code
    ]
    assert max(words) >> NUMBER_BITS == 0
    if config.parts.serial:
        groups = (code[k : k + _OPS_IN_A_WORD] for k in range(0, len(code), _OPS_IN_A_WORD))
        ops = [sum(each.op << OP_BITS * k for k, each in enumerate(group)) for group in groups]
        bits, time = ceil_log2(len(words) + len(ops)), SERIAL_PACE - 1
        words += [0] * ((1 << bits) - len(words) - len(ops)) + ops[::-1]
        place = Mux(p.at(issues, time), ~resized(address[3:], unsigned(bits)), address)
        word, fault = checked_rom(m, p, "code", NUMBER_BITS, words, Tap(place, 0, "place"), used)
        slot = p.at(Tap(address[:3], time, "slot"), time + DECODE_TIME)
        op = Tap(word.value.word_select(slot, OP_BITS), time + DECODE_TIME, "code")
        renewal, steady = strobe(p.at(issues, DECODE_TIME - 1), DECODE_TIME - 1), time
    else:
        words = [word | each.op << NUMBER_BITS for word, each in zip(words, code, strict=True)]
        word, fault = checked_rom(m, p, "code", NUMBER_BITS + OP_BITS, words, tap(address), used)
        op, renewal, steady = Tap(word.value[NUMBER_BITS:], DECODE_TIME, "code"), None, 1
    numbers = (
        Tap(
            word.value[:NUMBER_BITS][REGISTER_BITS * k :][:REGISTER_BITS],
            DECODE_TIME,
            name,
            renewal=renewal,
            steady=steady,
        )
        for k, name in enumerate("abcd")
    )
    return Decoded(
        p.stage("op", lambda on, op: Mux(on, op, Op.NOP), issues, op, resets=True), *numbers
    ), fault
