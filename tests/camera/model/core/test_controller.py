import random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ovalcore.camera.core.controller.assembler import assemble
from ovalcore.camera.core.controller.code import ProgramError
from ovalcore.camera.core.controller.interpreter import Interpreter
from ovalcore.camera.core.controller.plain import Io
from ovalcore_tb.camera.exercise import Probe, program_of, random_source


def running(*lines):
    return "def run(self):\n" + "".join(f"    {line}\n" for line in lines)


def shown(source, *, plain=False, seed=0, runs=1):
    program, probe = program_of(source), Probe(seed)
    controller = program(Io(probe)) if plain else Interpreter(assemble(program), probe)
    for _ in range(runs):
        controller.run()
    return probe.shown


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, 2**32).map(lambda seed: random_source(random.Random(seed).choice, 6)), st.integers(0, 99)
)
@example(running("self.probe.show(self.n + self.bump())"), 0)
@example(running("self.probe.show(self.m // 2 + self.m // (self.n + 2))"), 0)
@example(running("self.probe.show(self.m * 100_000 * 100_000 >> 12)"), 0)
def test_the_rom_does_what_python_does(source, seed):
    assert shown(source, seed=seed, runs=3) == shown(source, plain=True, seed=seed, runs=3)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("self.n + self.bump()", 1 - 19),
        ("self.m // (self.n + 1)", -4),
        ("self.m % (self.n + 2)", 2),
        ("self.n - 1 or self.m", -7),
        ("raw(Q(2).of(self.m) + 0.75)", -4),
        ("raw(Q(2).of(self.m) * 0.75)", -21),
        ("INTEGER(Q(2).of(self.m))", -2),
        ("raw(signed(8, 4).quotient(self.m, 3))", -38),
        ("raw(unsigned(4, 2).quotient(9, self.n))", 15),
        ("raw(greatest(Q(2).of(self.m), 1))", 4),
    ],
)
@pytest.mark.parametrize("plain", [False, True])
def test_an_expression_has_its_value(expression, value, plain):
    assert shown(running(f"self.probe.show({expression})"), plain=plain)[0][0] == value


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["if self.n: x = 1", "self.m = x"], ":4: x may be read before it is set"),
        (["self.m = self.other"], ":3: self.other is read before"),
        (["self.other = 1"], ":3: self.other must first be set"),
        (["self.n = Q(3)(self.m)"], ":3: 3 fraction bits do not fit in 0"),
        (["x = 0", "if self.n: x = Q(3)(1)"], ":4: x has two formats"),
        (["self.n = max(Q(3)(self.m), 0)"], ":3: min and max need one format"),
        (["self.n = self.m / 2"], ":3: unsupported operand"),
        (["self.n = self.m * 0.5"], ":3: unsupported operand"),
        (["self.n = self.m << 32"], ":3: a word cannot be shifted left by 32"),
        (["self.n = 1 << 31"], ":3: 2147483648 does not fit"),
        (["self.n = random.randrange(3)"], "controller cannot|cannot be|constant"),
        (["self.probe.x = 1"], ":3: the device has no word x to write"),
        (["self.run()"], ":3: run calls itself"),
        (["del self.n"], ":3: the controller cannot run"),
        (["if self.io.is_short(self.n): return", "while self.m: self.m += 1"], ":4: this loop must check"),
    ],
)
def test_the_rest_is_refused_with_its_line(lines, cause):
    with pytest.raises(ProgramError, match=cause):
        assemble(program_of(running(*lines)))


def test_a_missing_return_is_refused_where_its_value_is_used():
    half = "def half(self):\n    if self.n:\n        return 1\n"
    assert shown(half + running("if self.half(): self.probe.show(5)"))[0][0] == 5
    with pytest.raises(ProgramError, match=":6: the result of half may be read before it is set"):
        assemble(program_of(half + running("self.m = self.half()")))


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("self.n = self.m * 100_000 * 100_000", OverflowError),
        ("self.n = self.m // (self.n - 1)", ZeroDivisionError),
        ("self.n = self.n << self.m", ArithmeticError),
        ("self.cells[self.n + 3].value = 0", IndexError),
        ("self.cells[0].next = None; self.n = self.cells[0].next.value", IndexError),
        ("self.n = bool(self.cells[0].next)", LookupError),
    ],
)
def test_the_model_raises_where_the_machine_would_go_wrong(line, error):
    with pytest.raises(error, match=r"<program \d+>:3: "):
        shown(running(line))


def test_the_reserve_is_the_longest_way_with_its_waits_and_rounds():
    source = running(
        "self.n = 5",
        "self.probe.show(self.io.cycles() + self.io.cycles_to_end())",
        "left = self.n",
        "while left:",
        "    self.io.repeats(self.n)",
        "    left -= 1",
        "    if self.m < 0: self.m = -1000 // (left + 1)",
        "for _ in range(3): self.probe.show(0, waits=100)",
    )
    probe = Probe(0)
    cycles = Interpreter(assemble(program_of(source)), probe).run() + 300
    assert cycles <= probe.shown[0][0] <= cycles + 30
