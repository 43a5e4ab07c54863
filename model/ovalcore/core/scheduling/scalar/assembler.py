"""Schedules the traced routines into one program, and gives their values registers."""

from functools import lru_cache
from typing import NamedTuple

from ....config import Config
from ...scalar import cells
from ...tracer.graph import Operation, Tracer, needed, readers
from ...tracer.routines import trace
from .isa import (
    EARLIEST_AGE,
    FORWARDED,
    FORWARDED_AGES,
    REGISTER_BITS,
    RESULT_LATENCY,
    SERIAL_RESULT_LATENCY,
    Instruction,
    Op,
    clocks,
    collect_delay,
    slow_units,
)
from .routines import Routine, routines

FIRST_CONSTANT = 1 << (REGISTER_BITS - 1)  # the upper half of the registers holds the constants
_URGENT = 1000  # added to the remaining path of what is awaited


class Code(NamedTuple):
    instructions: tuple[Instruction, ...]  # one a cycle, or in a serial build one in SERIAL_PACE
    latency: int  # from `start` to `done`


class Program(NamedTuple):
    routines: dict[Routine, Code]
    constants: tuple[int, ...]

    @property
    def instructions(self) -> list[Instruction]:
        return [each for code in self.routines.values() for each in code.instructions]


def _is_computed(operation: Operation) -> bool:
    """Whether it takes an instruction. Any other is in a register from the start."""
    return operation.op not in ("constant", "stored")


def _opcode(operation: Operation) -> Op:
    return Op[operation.op.upper()]


class _Graph:
    """One routine's operations in an order that respects them, and the cells they must land in."""

    def __init__(self, routine: Routine, stores: dict[int, Operation], config: Config) -> None:
        self.config, self.routine = config, routine
        self._latency = SERIAL_RESULT_LATENCY if config.parts.serial else RESULT_LATENCY
        self.cut = min(routine.late.values()) if routine.sequel else None
        self.homes: dict[Operation, int] = {}
        self._stored = {each.parameter: each for each in needed(stores.values()) if each.op == "stored"}
        for cell, value in stores.items():
            if not _is_computed(value) or value in self.homes or cell in self._stored:
                value = Operation("larger", (value, value))  # a move
            self.homes[value] = cell
        self.operations = list(filter(_is_computed, needed(self.homes)))
        self._readers = readers(self.operations)

    def _units(self, start: Operation) -> range:
        dividers, roots = slow_units(self.config)
        return dividers if len(start.operands) == 2 else roots

    def _delay(self, operation: Operation) -> int:
        """The least cycles until its result can be used."""
        if operation.op == "start":
            return collect_delay(self.config, self._units(operation)[0])
        return min(self._latency, EARLIEST_AGE[_opcode(operation)])

    def _release(self, operation: Operation) -> int:
        read = {s.parameter for s in operation.operands if s.op == "stored"}
        if operation.op == "load":
            read.add(operation.parameter)
        return max(
            (first for cell, first in self.routine.late_in(self.config).items() if cell in read), default=0
        )

    def is_stored(self, made: int, now: int) -> bool:
        """Whether a result is in its register. The pause before a sequel is long enough for any."""
        return now - made >= self._latency or (self.cut is not None and made < self.cut <= now)

    def schedule(self) -> tuple[dict[Operation, int], dict[Operation, int]]:
        """Each operation's cycle, longest remaining path first, and each START's slow unit."""
        remaining = {writer: _URGENT * (cell in self.routine.awaited) for writer, cell in self.homes.items()}
        for operation in reversed(self.operations):
            later = (remaining[reader] for reader in self._readers[operation])
            remaining[operation] = self._delay(operation) + max([remaining.get(operation, 0), *later])
        # An operation waits for its operands, and one that overwrites a cell for those that read it.
        inputs = {o: list(filter(_is_computed, o.operands)) for o in self.operations}
        before = {o: {*inputs[o]} for o in self.operations}
        for writer, cell in self.homes.items():
            if cell in self._stored:
                before[writer] |= {*self._readers[self._stored[cell]]} - {writer}
        waiting = sorted(self.operations, key=lambda operation: -remaining[operation])
        release = {operation: self._release(operation) for operation in waiting}
        cycles: dict[Operation, int] = {}
        units: dict[Operation, int] = {}
        busy: set[int] = set()

        def arrived(source: Operation, now: int) -> bool:
            age = now - cycles[source]
            if source.op == "start":
                return age >= self._delay(source)
            return self.is_stored(cycles[source], now) or (
                age in FORWARDED_AGES and age >= self._delay(source)
            )

        def ready(operation: Operation, now: int) -> bool:
            return (
                now >= release[operation]
                and all(arrived(source, now) for source in inputs[operation])
                and (operation.op != "start" or not busy.issuperset(self._units(operation)))
            )

        for now in range(max(release.values()) + len(waiting) * (collect_delay(self.config, 0) + 1)):
            if chosen := next((o for o in waiting if not before[o] and ready(o, now)), None):
                waiting.remove(chosen)
                cycles[chosen] = now
                for other in waiting:
                    before[other].discard(chosen)
                if chosen.op == "start":
                    units[chosen] = next(unit for unit in self._units(chosen) if unit not in busy)
                    busy.add(units[chosen])
                elif chosen.op == "collect":
                    busy.remove(units[chosen.operands[0]])
            elif not waiting:
                break
        assert not waiting, "a routine swaps two cells, which needs a spare register"
        return cycles, units


def _emit(graph: _Graph, fixed: dict[Operation, int], spare: list[int]) -> dict[Routine, Code]:
    cycles, units = graph.schedule()
    last_use = {operand: operation for operation in cycles for operand in operation.operands}
    registers, free = dict(fixed), list(spare)
    code = [Instruction()] * (max(cycles.values()) + 1)
    for operation, cycle in cycles.items():
        if operation.op == "collect":
            sources = [units[operation.operands[0]]]
        elif operation.op == "load":
            sources = [operation.parameter]
        else:
            sources = [
                FORWARDED + cycle - cycles[operand]
                if _is_computed(operand) and not graph.is_stored(cycles[operand], cycle)
                else registers[operand]
                for operand in operation.operands
            ]
            done = (s for s in dict.fromkeys(operation.operands) if last_use[s] is operation)
            free += [registers[s] for s in done if registers[s] in spare]
        if operation.op == "start":
            target = units[operation]
        else:
            assert free, "the routines need more registers than the scalar unit has"
            target = registers[operation] = graph.homes[operation] if operation in graph.homes else free.pop()
        code[cycle] = Instruction(_opcode(operation), target, *sources)

    written = {cell: clocks(graph.config, cycles[writer] + 1) for writer, cell in graph.homes.items()}

    def piece(routine: Routine, instructions: list[Instruction]) -> Code:
        times = [written[cell] + lag for cell, lag in routine.awaited.items() if cell in written]
        times += [] if routine.lag is None else [clocks(graph.config, len(instructions)) + routine.lag]
        return Code(tuple(instructions), max(times))

    first, sequel = graph.routine, graph.routine.sequel
    pieces = {first: piece(first, code[: graph.cut])}
    return pieces | {sequel: piece(sequel, code[graph.cut :])} if sequel else pieces


@lru_cache(maxsize=64)
def assemble(config: Config) -> Program:
    return _assemble(_Build(config))


class _Build:
    """A configuration that equals any other with the same program."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._key = config.parts, config.formats.scalar, slow_units(config), *cells.constants(config).items()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Build) and self._key == other._key


@lru_cache(maxsize=16)
def _assemble(build: _Build) -> Program:
    # With one tracer, the routines share each constant's register.
    config, tracer = build.config, Tracer[Operation]()
    traces = {
        routine: trace(tracer, routine.steps_in(config), config)
        for routine in routines(config)
        if routine.steps
    }
    # A cell is worth writing if the datapath watches it, or what is worth writing reads it.
    live = {*cells.OUTPUTS, *cells.RESULTS}
    while True:
        kept = {r: {cell: s for cell, s in stores.items() if cell in live} for r, stores in traces.items()}
        used = needed(value for stores in kept.values() for value in stores.values())
        fixed = {each: each.parameter for each in used if each.op == "stored"}
        if live.issuperset(fixed.values()):
            break
        live |= set(fixed.values())
    spare = [register for register in range(FORWARDED) if register not in live]
    spare = [register for register in spare if not cells.GRAM <= register < cells.SCRATCH]
    constants: list[int] = []
    for each in used:
        if each.op == "constant":
            assert abs(each.parameter) <= config.formats.scalar.top, "a constant is beyond the scalar word"
            fixed[each] = FIRST_CONSTANT + len(constants)
            constants.append(each.parameter)
    code: dict[Routine, Code] = {}
    for routine, stores in kept.items():
        code |= _emit(_Graph(routine, stores, config), fixed, spare)
    return Program(code, tuple(constants))
