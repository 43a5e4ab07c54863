"""The scalar unit's program memory."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Module, Mux, Value, unsigned
from amaranth.utils import ceil_log2

from ovalcore.core.scheduling.scalar.isa import OP_BITS, REGISTER_BITS, SERIAL_PACE, Instruction, Op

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


def fetch_wide(
    m: Module, p: Pipeline, code: Sequence[Instruction], address: Value, issues: Tap, used: Tap
) -> tuple[Decoded, Value]:
    """The instruction at `address`, which is a NOP unless it `issues`, and a pulse for a damaged word."""
    words = [_numbers(each) | each.op << NUMBER_BITS for each in code]
    word, fault = checked_rom(m, p, "code", NUMBER_BITS + OP_BITS, words, tap(address), used)
    return _decoded(p, issues, Tap(word.value[NUMBER_BITS:], DECODE_TIME, "code"), word), fault


def fetch_serial(
    m: Module, p: Pipeline, code: Sequence[Instruction], address: Value, issues: Tap, used: Tap
) -> tuple[Decoded, Value]:
    """Like `fetch_wide`, in two reads. The ops lie at the top of a narrower memory, to save a block RAM."""
    groups = (code[k : k + _OPS_IN_A_WORD] for k in range(0, len(code), _OPS_IN_A_WORD))
    ops = [sum(each.op << OP_BITS * k for k, each in enumerate(group)) for group in groups]
    bits, time = ceil_log2(len(code) + len(ops)), SERIAL_PACE - 1
    words = [_numbers(each) for each in code] + [0] * ((1 << bits) - len(code) - len(ops)) + ops[::-1]
    place = Mux(p.at(issues, time), ~resized(address[3:], unsigned(bits)), address)
    word, fault = checked_rom(m, p, "code", NUMBER_BITS, words, Tap(place, 0, "place"), used)
    slot = p.at(Tap(address[:3], time, "slot"), time + DECODE_TIME)
    op = Tap(word.value.word_select(slot, OP_BITS), time + DECODE_TIME, "code")
    renewal = strobe(p.at(issues, DECODE_TIME - 1), DECODE_TIME - 1)
    return _decoded(p, issues, op, word._replace(renewal=renewal, steady=time)), fault


def _numbers(instruction: Instruction) -> int:
    """Its four register numbers, packed into one word."""
    numbers = (instruction.a, instruction.b, instruction.c, instruction.d)
    word = sum(number << REGISTER_BITS * k for k, number in enumerate(numbers))
    assert word >> NUMBER_BITS == 0
    return word


def _decoded(p: Pipeline, issues: Tap, op: Tap, word: Tap) -> Decoded:
    assert word.time == DECODE_TIME
    numbers = (
        word._replace(value=word.value[:NUMBER_BITS][REGISTER_BITS * k :][:REGISTER_BITS], name=name)
        for k, name in enumerate("abcd")
    )
    return Decoded(p.stage("op", lambda on, op: Mux(on, op, Op.NOP), issues, op, resets=True), *numbers)
