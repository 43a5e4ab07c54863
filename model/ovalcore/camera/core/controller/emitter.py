"""Integers that are known only at run time. Arithmetic on one adds steps to the program."""

from collections.abc import Callable, Sequence
from enum import Flag
from typing import Any

from .code import ZERO, Block, Cost, Register, Routine, Step
from .instructions import BRANCHES, COMPARISONS, FIELDS, Op, fits

_COMMUTING = (Op.ADD, Op.AND, Op.OR, Op.XOR, Op.MIN, Op.MAX, Op.MULTIPLY, Op.EQUAL, Op.NOT_EQUAL)


def is_integer(value: Any) -> bool:
    """A Flag is none, since its operators are not those of its value."""
    return isinstance(value, int | Unknown) and not isinstance(value, Flag)


def _exponent(value: Any) -> int | None:
    return value.bit_length() - 1 if isinstance(value, int) and value > 0 and value.bit_count() == 1 else None


def _operator(method: Callable[..., Any], *op: Op, reflected: bool = False) -> Any:
    def apply(self: "Unknown", other: Any) -> Any:
        if not is_integer(other):
            return NotImplemented
        return method(self.emitter, *op, *((other, self) if reflected else (self, other)))

    return apply


def _operators(method: Callable[..., Any], *op: Op) -> tuple[Any, Any]:
    return _operator(method, *op), _operator(method, *op, reflected=True)


class Emitter:
    """What a program has as `io` while it is compiled. `plain.Io` says what its part of the methods do."""

    def __init__(self, reserves: Sequence[dict[str | None, int]]) -> None:
        self.where, self.scratch_words, self.sites = "", 1, 0
        self.attributes: dict[str, Register] = {}
        self.loops: tuple[Block, ...] = ()
        self.block = Block()
        self.routine = self.main = Routine([self.block])
        self._reserves = reserves

    def place(self, block: Block) -> None:
        self.block.next = self.block.next or block
        self.block, block.loops = block, self.loops
        self.routine.blocks.append(block)

    def jump(self, block: Block) -> None:
        self.block.next = block
        self.place(Block())

    def branch(self, value: Any, yes: Block, no: Block) -> None:
        if not isinstance(value, Unknown):
            return self.jump(yes if value else no)
        op, a, b = value.origin if value.origin[0] in COMPARISONS else (Op.NOT_EQUAL, value, 0)
        self.block.branch = Step(BRANCHES[COMPARISONS.index(op)], None, self.register(a), self.operand(b))
        self.block.taken, self.block.late = yes, yes if value.checks is self.block else None
        self.jump(no)

    def step(self, op: Op, target: Register | None, a: Any = 0, b: Any = 0, extra: int = 0) -> Step:
        step = Step(op, target, self.register(a), self.operand(b), extra, self.where)
        self.block.steps.append(step)
        return step

    def value(self, op: Op, a: Any = 0, b: Any = 0, extra: int = 0) -> "Unknown":
        if isinstance(a, int) and isinstance(b, Unknown):
            if op in _COMMUTING:
                a, b = b, a
            elif op in COMPARISONS and fits(a + 1, 32):
                op, a, b = Op(op ^ 1), b, a + 1
        result = Unknown(self, Register(), (op, a, b) if not extra else (None, a, b))
        self.step(op, result.register, a, b, extra)
        return result

    def copy(self, register: Register) -> "Unknown":
        """What a variable holds now, whatever is assigned to it later."""
        result = Unknown(self, Register(), (None, register, None))
        self.block.steps.append(Step(Op.ADD, result.register, ZERO, register, where=self.where))
        return result

    def operand(self, value: Any) -> Register | int:
        if isinstance(value, Unknown):
            return value.register
        if not fits(value, 32):
            raise ValueError(f"{value} does not fit 32 bits")
        if fits(value, FIELDS["b"]):
            return int(value)
        high = self.value(Op.SHIFT_LEFT, value >> 8, 8)
        return (high | value & 255).register

    def register(self, value: Any) -> Register:
        operand = self.operand(value)
        if isinstance(operand, Register):
            return operand
        return self.value(Op.ADD, 0, operand).register if operand else ZERO

    def add(self, op: Op, a: Any, b: Any) -> Any:
        if isinstance(b, int) and b == 0:
            return a
        return b if op != Op.SUBTRACT and isinstance(a, int) and a == 0 else self.value(op, a, b)

    def multiply(self, a: Any, b: Any) -> Any:
        a, b = (b, a) if isinstance(a, int) else (a, b)
        exponent = _exponent(b)
        if exponent is None:
            return self.value(Op.MULTIPLY, a, b)
        if exponent == 0:
            return a
        result = self.value(Op.ADD, a, a) if exponent == 1 else self.value(Op.SHIFT_LEFT, a, exponent)
        result.origin = (Op.MULTIPLY, a, b)
        return result

    def shift_left(self, a: Any, count: Any) -> Any:
        if isinstance(count, Unknown):
            return self.value(Op.SHIFT_LEFT, a, count)
        if not 0 <= count < 32:
            raise ValueError(f"a word cannot be shifted left by {count}")
        return self.multiply(a, 1 << count)

    def shift_right(self, a: Any, count: Any) -> Any:
        """A product is shifted at its full width."""
        if isinstance(count, Unknown):
            return self.value(Op.SHIFT_RIGHT, a, count)
        if count < 0:
            raise ValueError(f"a word cannot be shifted right by {count}")
        op, x, y = a.origin
        if op != Op.MULTIPLY or not count:
            return self.value(Op.SHIFT_RIGHT, a, min(count, 31)) if count else a
        if (exponent := _exponent(y)) is not None:
            return x >> count - exponent if count > exponent else x << exponent - count
        return self.value(Op.MULTIPLY, x, y, min(count, 31)) >> max(count - 31, 0)

    def quotient(self, a: Any, b: Any, shift: int, bits: int, signed: bool) -> "Unknown":
        """(a << shift) // b for b > 0, saturated to `bits` and perhaps a sign."""
        sign, spare = a >> 31 if signed else 0, bits - shift
        high = (a >> spare if spare > 0 else a << -spare) ^ sign
        low = (self.value(Op.SHIFT_OUT, a, 32 - spare) if spare > 0 else 0) ^ sign
        self.step(Op.DIVIDEND, None, low)
        self.step(Op.DIVIDE, None, high, b, bits)
        return self.value(Op.QUOTIENT, 0, (1 << bits) - 1 if signed and shift else -1) ^ sign

    def floor_divide(self, a: Any, b: Any) -> Any:
        if (exponent := _exponent(b)) is not None:
            return a >> exponent
        turn = b >> 31
        a, b = (a ^ turn) - turn, (b ^ turn) - turn
        sign = a >> 31
        return self.quotient(a ^ sign, b, 0, 31, False) ^ sign

    def modulo(self, a: Any, b: Any) -> Any:
        return a - self.floor_divide(a, b) * b if _exponent(b) is None else a & b - 1

    def allocate(self, words: int) -> int:
        self.scratch_words += words
        return self.scratch_words - words

    def load(self, address: Any, offset: int) -> "Unknown":
        return self.value(Op.LOAD, *self._split(address, offset))

    def store(self, address: Any, offset: int, value: Any) -> None:
        base, offset = self._split(address, offset)
        self.step(Op.STORE, None, base, value, offset)

    def _split(self, address: Any, offset: int) -> tuple[Any, int]:
        if isinstance(address, int) and address > 0 and fits(address + offset, FIELDS["target"]):
            return 0, address + offset
        return address, offset

    def read(self, address: int) -> "Unknown":
        return self.value(Op.READ, 0, address)

    def write(self, address: int, value: Any) -> None:
        self.step(Op.WRITE, None, 0, value, address)

    def command(self, address: int, value: Any, waits: Any) -> None:
        self.step(Op.COMMAND, None, 0, value, address).waits = self._cost(waits)

    def cycles(self) -> "Unknown":
        return self.value(Op.CLOCK)

    def cycles_to_end(self) -> Any:
        if self.routine is not self.main:
            raise ValueError("a subroutine cannot ask for the cycles to the end")
        terms = self._reserves[self.sites] if self._reserves else {}
        self.block.sites.append(self.sites)
        self.sites += 1
        total = terms.get(None, 1)
        for name, factor in terms.items():
            if name is not None:
                total += self.copy(self.attributes[name]) * factor
        return total

    def is_short(self, cycles: Any) -> "Unknown":
        result = self.value(Op.LESS, cycles, self.cycles_to_end())
        result.checks = self.block
        return result

    def repeats(self, most: Any) -> None:
        if not self.loops:
            raise ValueError("this is in no loop")
        self.loops[-1].repeats = self._cost(most)

    def _cost(self, value: Any) -> Cost:
        if isinstance(value, int) and value >= 0:
            return {None: value}
        match getattr(value, "origin", None):
            case (None, Register() as register, None) if register in self.attributes.values():
                return {register: 1}
            case (Op.ADD, a, b):
                first, second = self._cost(a), self._cost(b)
                return {key: first.get(key, 0) + second.get(key, 0) for key in first | second}
            case (Op.MULTIPLY, a, int(b)) if b >= 0:
                return {key: factor * b for key, factor in self._cost(a).items()}
        raise ValueError("a bound must be a sum of constants and multiples of attributes")


class Unknown:
    """It never changes, so `origin`, the operation that gave it, can be done again in another form."""

    def __init__(self, emitter: Emitter, register: Register, origin: tuple[Op | None, Any, Any]) -> None:
        self.emitter, self.register, self.origin = emitter, register, origin
        self.checks: Block | None = None

    __add__, __radd__ = _operators(Emitter.add, Op.ADD)
    __sub__, __rsub__ = _operators(Emitter.add, Op.SUBTRACT)
    __or__, __ror__ = _operators(Emitter.add, Op.OR)
    __xor__, __rxor__ = _operators(Emitter.add, Op.XOR)
    __and__, __rand__ = _operators(Emitter.value, Op.AND)
    __mul__, __rmul__ = _operators(Emitter.multiply)
    __floordiv__, __rfloordiv__ = _operators(Emitter.floor_divide)
    __mod__, __rmod__ = _operators(Emitter.modulo)
    __lshift__, __rlshift__ = _operators(Emitter.shift_left)
    __rshift__, __rrshift__ = _operators(Emitter.shift_right)
    __lt__, __gt__ = _operators(Emitter.value, Op.LESS)
    __ge__, __le__ = _operators(Emitter.value, Op.NOT_LESS)

    def __eq__(self, other: Any) -> Any:
        return self._compared(Op.EQUAL, other)

    def __ne__(self, other: Any) -> Any:
        return self._compared(Op.NOT_EQUAL, other)

    def _compared(self, op: Op, other: Any) -> Any:
        if is_integer(other):
            return self.emitter.value(op, self, other)
        if hasattr(other, "fraction"):
            return NotImplemented
        raise TypeError(f"an integer cannot be compared with {other!r}")

    def __neg__(self) -> Any:
        return self.emitter.value(Op.SUBTRACT, 0, self)

    def __pos__(self) -> Any:
        return self

    def __invert__(self) -> Any:
        return self ^ -1

    def __abs__(self) -> Any:
        return self.emitter.value(Op.MAX, self, -self)

    def __bool__(self) -> bool:
        raise TypeError("a constant is needed here")
