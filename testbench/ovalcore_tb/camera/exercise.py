"""Programs that try the controller and its compiler, and a device that feeds them and takes notes."""

import linecache
import random
from collections.abc import Callable
from itertools import count
from typing import Any, ClassVar

import numpy as np

from ovalcore.camera.core.controller.assembler import Rom, assemble
from ovalcore.camera.core.controller.fixed import INTEGER, Q, greatest, least, raw, signed, unsigned
from ovalcore.camera.core.controller.instructions import DEVICE_BITS
from ovalcore.camera.core.controller.storage import Array, Device, Record, State, Word, subroutine
from ovalcore.config import Config
from ovalcore_hdl.camera.controller.machine import Machine
from ovalcore_hdl.verilog import convert

PROBE = {"x": Word(3, INTEGER, "read"), "y": Word(200, INTEGER, "read")}
PROBE |= {"note": Word(7, INTEGER, "write"), "show": Word(130, INTEGER, "command")}
_FILES = count()


class Probe:
    """Each `show` notes its value and the last `note`, and draws a new `x` and `y` of up to `bits` bits."""

    def __init__(self, seed: int, bits: int = 10) -> None:
        self._rng, self._bits = random.Random(seed), bits
        self.words = np.zeros(1 << DEVICE_BITS, np.int64)
        self.limits = np.tile([INTEGER.low, INTEGER.high], (len(self.words), 1))
        self.shown: list[tuple[int, int]] = []
        self._draw()

    def _draw(self) -> None:
        for name in "xy":
            most = 1 << self._rng.randrange(self._bits)
            self.words[PROBE[name].address] = self._rng.randint(-most, most)

    def command(self, address: int, value: int) -> None:
        self.shown.append((value, self.words.item(PROBE["note"].address)))
        self._draw()


class Cell(Record):
    FIELDS: ClassVar = {"value": INTEGER, "next": None}


class Base(State):
    def __init__(self, io: Any) -> None:
        self.io, self.probe, self.cells = io, Device(io, PROBE), Array(io, Cell, 4)
        self.n, self.m = 1, -7
        for index in range(4):
            self.cells[index].value = index

    def bump(self) -> int:
        self.n = (self.n + 10) % 64
        return self.n - 30

    def sign(self, value: int) -> int:
        if value < 0:
            return -1
        return value > 0

    @subroutine
    def mix(self, first: int, second: int) -> int:
        self.m = (self.m + first - 3 * second) % 128 - 64
        return self.bump() if first < second else self.m


def program_of(source: str) -> type[Base]:
    """`source` is the body of a class, with this file's names around it."""
    text = "class Program(Base):\n" + "".join(f"    {line}\n" for line in source.splitlines())
    file = f"<program {next(_FILES)}>"
    linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
    names: dict[str, Any] = {
        **globals(),
        **{f.__name__: f for f in (Q, least, greatest, raw, signed, unsigned)},
    }
    exec(compile(text, file, "exec"), names)
    return names["Program"]


_VARIABLES = ("a", "b", "c", "self.n", "self.m", "self.cells[1].value", "self.cells[a & 3].value")
_LEAVES = (*_VARIABLES, "self.bump()", "self.probe.x", "self.probe.y", "0", "1", "-1", "7", "-300", "True")
_EXPRESSIONS = (
    *(f"(@ {op} @)" for op in ("+", "-", "&", "|", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or")),
    *("(-@)", "(~+@)", "(not @)", "abs(@)", "min(@, @)", "max(@, @, @)", "(@ < @ <= @)", "(@ if @ else @)"),
    *("(@ * @ >> 9)", "(@ * 4 >> 3)", "(@ << (@ & 3))", "(@ >> (@ & 31))", "(@ * 987654321 >> 33)"),
    *(
        "(@ // (@ | 1))",
        "(@ % (@ | 1))",
        "(@ // 8)",
        "(@ // -3)",
        "(@ % 10)",
        "self.sign(@)",
        "self.mix(@, @)",
    ),
    "raw(signed(9, 3).quotient(@, abs(@) + 1))",
    "raw(unsigned(6, 8).quotient(Q(1).of(abs(@)), abs(@) + 1))",
    "INTEGER.nearest(Q(3).of(@) * 0.75 + Q(1).of(@) - 0.3)",
    "raw(least(Q(2).of(@), @, 1.5))",
)
_STATEMENTS = (
    *("$ = @ % 512 - 256", "$ = $ = @ >> 4", "$, $ = $, $", "$ ^= @ & 255", "self.probe.note = @"),
    *("self.probe.show(@)", "self.probe.show(@)", "self.mix(@, @)"),
)
_BLOCKS = ("if @:\n#else:\n#", "if @:\n#", "for b in range(3):\n#    if @: break\n    if @: continue\n#")


def random_source(choose: Callable[[Any], Any], statements: int) -> str:
    """A `run` for `program_of`. `choose` picks one of a sequence."""

    def filled(form: str, depth: int) -> str:
        parts = {
            "$": lambda: choose(_VARIABLES),
            "@": lambda: (
                filled(choose(_EXPRESSIONS), depth - 1) if choose(range(depth + 1)) else choose(_LEAVES)
            ),
            "#": lambda: "".join(f"    {line}\n" for line in statement(depth - 1).splitlines()),
        }
        return "".join(parts[letter]() if letter in parts else letter for letter in form)

    def statement(depth: int) -> str:
        return filled(choose(_STATEMENTS + _BLOCKS * bool(depth)), depth)

    lines = ["a, b, c = self.probe.x, self.probe.y, 3", *(statement(2) for _ in range(statements))]
    lines += [f"self.probe.show({name})" for name in _VARIABLES]
    return "def run(self):\n" + "".join(f"    {line}\n" for line in "\n".join(lines).splitlines())


_WIDE = """
    self.probe.show(self.io.cycles())
    for _ in range(6):
        x, y = self.probe.x * 4194301, self.probe.y * 4194287
        self.probe.note = x * y >> 31
        self.probe.show(x // (y >> 9 | 1))
        self.probe.show(min(x, y) ^ (x < y))
    self.probe.show(self.io.cycles())
"""


def exercise() -> Rom:
    """Long enough for every instruction to follow most others, and with operands of the full width."""
    return assemble(program_of(random_source(random.Random(1).choice, 120) + _WIDE))


def machine_verilog(config: Config) -> str:
    return convert(Machine(exercise()), "machine")
