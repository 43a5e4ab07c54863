"""Runs a ROM as the machine does, and counts its cycles. It raises where the machine would go wrong."""

from typing import Any, Protocol

import numpy as np
from numba import njit

from .assembler import Rom
from .instructions import (
    COMMAND_CYCLES,
    JUMP_CYCLES,
    LEAST_WORD,
    MOST_WORD,
    REGISTER_BITS,
    TAKEN_CYCLES,
    Op,
)

UNWRITTEN = 1 << 40
_COUNTER, _CYCLES, _DIVIDEND, _ADDRESS = range(4)
_ENDED, _COMMANDED, _OVERFLOW, _BAD_DIVISION, _BAD_SHIFT, _OUTSIDE, _NEVER_WRITTEN, _MISFIT = range(8)
_FAULTS = {
    _OVERFLOW: (OverflowError, "a result does not fit 32 bits"),
    _BAD_DIVISION: (ZeroDivisionError, "a divisor is not positive, or an unsigned dividend is negative"),
    _BAD_SHIFT: (ArithmeticError, "a shift is not by 0 to 31 bits"),
    _OUTSIDE: (IndexError, "an address is outside the scratch memory"),
    _NEVER_WRITTEN: (LookupError, "a word is read that has not been written"),
    _MISFIT: (OverflowError, "a value does not fit the device's word"),
}


class Bus(Protocol):
    words: Any  # by address; UNWRITTEN until a device or the program gives one a value
    limits: Any  # the least and the greatest value of each

    def command(self, address: int, value: int) -> None: ...


def _compile(timing: tuple[int, ...], names: str) -> Any:
    """Numba's cache notices changes to closed-over values, but not to those of another file."""
    jump_cycles, command_cycles, taken_cycles, register_bits = timing

    @njit(cache=True, nogil=True)
    def run(rom: Any, registers: Any, scratch: Any, words: Any, limits: Any, state: Any) -> int:
        assert len(names) > 0
        while True:
            op, target, source, immediate, pause, b = rom[state[_COUNTER]]
            a = registers[source]
            if not immediate:
                b = registers[b]
            now, result = state[_CYCLES], UNWRITTEN
            state[_COUNTER] += 1
            state[_CYCLES] += 1 + pause
            if op == Op.ADD:
                result = a + b
            elif op == Op.SUBTRACT:
                result = a - b
            elif op == Op.AND:
                result = a & b
            elif op == Op.OR:
                result = a | b
            elif op == Op.XOR:
                result = a ^ b
            elif op <= Op.SHIFT_RIGHT:
                if not 0 <= b < 32:
                    return _BAD_SHIFT
                result = a >> b if op == Op.SHIFT_RIGHT else a << b
                if op == Op.SHIFT_OUT:
                    result = result << 32 >> 32
            elif op <= Op.IF_NOT_EQUAL:
                result = int(a == b if op & 2 else a < b) ^ op & 1
                if op >= Op.IF_LESS:
                    if result:
                        state[_COUNTER], state[_CYCLES] = target, now + taken_cycles
                    continue
            elif op <= Op.MAX:
                result = min(a, b) if op == Op.MIN else max(a, b)
            elif op == Op.MULTIPLY:
                result = a * b >> (target >> register_bits)
            elif op == Op.QUOTIENT:
                result = state[_DIVIDEND] << 32 >> 32 & b
            elif op == Op.CLOCK:
                result = now
            elif op == Op.READ:
                result = words[b]
                if result == UNWRITTEN:
                    return _NEVER_WRITTEN
            elif op == Op.LOAD or op == Op.STORE:
                address = a + (b if op == Op.LOAD else target)
                if (source and a <= 0) or not 0 < address < len(scratch):
                    return _OUTSIDE
                if op == Op.STORE:
                    scratch[address] = b
                    continue
                result = scratch[address]
                if result == UNWRITTEN:
                    return _NEVER_WRITTEN
            else:
                if op == Op.DIVIDEND:
                    state[_DIVIDEND] = a % (1 << 32)
                elif op == Op.DIVIDE:
                    if b <= 0 or a < 0:
                        return _BAD_DIVISION
                    bits = (a << target | state[_DIVIDEND] >> 32 - target) // b
                    state[_DIVIDEND] = state[_DIVIDEND] << target | min(bits, (1 << target) - 1)
                elif op == Op.WRITE or op == Op.COMMAND:
                    if not limits[target, 0] <= b <= limits[target, 1]:
                        return _MISFIT
                    words[target] = b
                    if op == Op.COMMAND:
                        state[_ADDRESS], state[_CYCLES] = target, now + command_cycles
                        return _COMMANDED
                elif op == Op.JUMP:
                    state[_COUNTER], state[_CYCLES] = target, now + jump_cycles
                elif op == Op.RETURN:
                    state[_COUNTER], state[_CYCLES] = a, now + taken_cycles
                elif op == Op.RESTART:
                    state[_ADDRESS], state[_CYCLES] = now, 1 + pause
                    return _ENDED
                continue
            if not LEAST_WORD <= result <= MOST_WORD:
                return _OVERFLOW
            registers[target % (1 << register_bits)] = result

    return run


_run = _compile((JUMP_CYCLES, COMMAND_CYCLES, TAKEN_CYCLES, REGISTER_BITS), " ".join(op.name for op in Op))


class Interpreter:
    """The machine after a reset: it has run `__init__`, on a scratch memory that held nothing."""

    def __init__(self, rom: Rom, bus: Bus) -> None:
        self._bus, self._places, self._state = bus, rom.places, np.zeros(_ADDRESS + 1, np.int64)
        registers, scratch = np.zeros(rom.registers, np.int64), np.full(rom.scratch_words, UNWRITTEN)
        self._memories = np.array(rom.instructions), registers, scratch, bus.words, bus.limits, self._state
        self.run()

    def run(self) -> int:
        """Runs `run` once. Gives its cycles, without those in which it waited for a device."""
        while (outcome := _run(*self._memories)) == _COMMANDED:
            address = self._state.item(_ADDRESS)
            self._bus.command(address, self._bus.words.item(address))
        if outcome != _ENDED:
            error, cause = _FAULTS[outcome]
            raise error(f"{self._places[self._state[_COUNTER] - 1]}: {cause}")
        return self._state.item(_ADDRESS)
