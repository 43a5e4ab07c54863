"""Makes a program's ROM."""

from collections import defaultdict
from itertools import count
from typing import Any, NamedTuple

from .code import ProgramError, Register, Routine
from .compiler import Compiler
from .emitter import Emitter
from .instructions import FIELDS, REGISTER_BITS, Op
from .optimiser import live_after, optimise, step_back
from .reserve import most, reserves
from .scheduler import Layout, Line, reorder
from .storage import State

_TERM_MARGIN = 8


class Rom(NamedTuple):
    instructions: list[list[int]]  # the FIELDS of each
    places: list[str]  # the file and line of each
    registers: int
    scratch_words: int
    reserves: list[dict[str | None, int]]


def assemble(program: type[State], *constants: Any) -> Rom:
    """It runs `program(io, *constants)` once, and then its `run` for ever. Raises ProgramError."""
    assumed: list[dict[str | None, int]] = []
    while True:  # working out a reserve takes cycles, which belong in the reserve
        emitter = Emitter(assumed)
        compiler = Compiler(emitter)
        compiler.compile(program, *constants)
        for routine in compiler.routines:
            optimise(routine)
            for block in routine.blocks:
                reorder(block)
        registers = _number(compiler.routines)
        lines = Layout(compiler.routines[::-1]).lines
        needed = reserves(emitter.main, emitter.sites)
        covered = [most(*pair) for pair in zip(needed, assumed or needed, strict=True)]
        if covered == assumed:
            break
        # A margin saves passes, since the cycles differ a little from one to the next.
        assumed = [cost | {None: cost.get(None, 0) + _TERM_MARGIN * (len(cost) - 1)} for cost in covered]
    for what, used, bits in (
        ("registers", registers, REGISTER_BITS),
        ("words", len(lines), FIELDS["target"]),
    ):
        if used > 1 << bits:
            raise ProgramError(f"{emitter.where}: {program.__name__} needs {used} {what}, of {1 << bits}")
    places = [line.step.where for line in lines]
    return Rom([_fields(line) for line in lines], places, registers, emitter.scratch_words, assumed)


def _number(routines: list[Routine]) -> int:
    """Shared registers come first. A routine's own lie above those of all that it calls."""
    steps = [step for routine in routines for block in routine.blocks for step in block.all_steps]
    used = [each for step in steps for each in (step.target, *step.sources) if each and each.shared]
    shared = dict.fromkeys([*used, *(routine.link for routine in routines[:-1])])
    for number, register in enumerate(shared, 1):
        register.number = number
    tops: dict[Routine, int] = {}
    for routine in routines:
        first = max([len(shared) + 1, *(tops[block.callee] for block in routine.blocks if block.callee)])
        rivals: dict[Register, set[Register]] = defaultdict(set)
        for block, live in live_after(routine).items():
            for step in reversed(block.all_steps):
                if step.target and not step.target.shared:
                    rivals[step.target] |= live
                    for other in live:
                        rivals[other].add(step.target)
                step_back(live, step)
        for register in filter(rivals.__contains__, dict.fromkeys(s.target for s in steps if s.target)):
            taken = {other.number for other in rivals[register]}
            register.number = next(number for number in count(first) if number not in taken)
        tops[routine] = max([first, *(register.number + 1 for register in rivals)])
    return max(tops.values())


def _fields(line: Line) -> list[int]:
    step = line.step
    target = step.target.number | step.extra << REGISTER_BITS if step.target else step.extra
    b = step.b.number if isinstance(step.b, Register) else step.b
    if line.goal and step.op == Op.ADD:
        b = line.goal.address
    elif line.goal:
        target = line.goal.address
    return [step.op.value, target, step.a.number, int(isinstance(step.b, int)), line.pause, b]
