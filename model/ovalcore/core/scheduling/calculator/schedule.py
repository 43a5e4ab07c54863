"""Gives each sum its clocks and its register."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

from ...tracer.formulas import Integer
from .sums import Finish, Kind, Port, Sum, Sums

RESULT_LATENCY = 6  # an instruction may read the result of one that was issued this many cycles before
PORT_TIME, RESULT_TIME = 2, 7  # after an instruction's address


class Action(NamedTuple):
    """What an instruction does to the running sum."""

    start: int | str = "sum"  # a constant, or "b"
    kind: Kind = Kind.NOTHING
    negates: bool = False
    ors: bool = False
    from_port: bool = False


class Instruction(NamedTuple):
    action: Action = Action()
    finish: Finish | None = None  # of a sum's last term, which writes the register d
    output: int | None = None
    a: int = 0
    b: int = 0
    d: int = 0


class Program(NamedTuple):
    """One that overlaps itself is run again and again, and an item's times then go beyond its length."""

    instructions: tuple[Instruction, ...]
    outputs: dict[int, int]  # the time of the last instruction for each
    last_reads: dict[int, int]  # and for each port
    sums: tuple[Sum, ...]


def scheduled(
    outputs: Sequence[tuple[int, Integer]], fleeting: Mapping[int, int | None], *, overlaps: bool = False
) -> Program:
    """`outputs` are numbered. A port that is `fleeting` is read once, and at its time if it has one."""
    made = Sums((node for _, node in outputs), fleeting).made
    sums = list(made.values())
    pinned = {made[n]: fleeting.get(n.parameter) for n in made if n.op == "input"}
    remaining = dict.fromkeys(sums, 0)
    for each in reversed(sums):
        for source, offset in each.reads:
            ahead = remaining[each] + max(1, source.offsets[-1] + RESULT_LATENCY - offset)
            remaining[source] = max(remaining[source], ahead)
    order = sorted(sums, key=lambda each: (pinned.get(each) is None, -remaining[each]))
    least = sum(len(each.terms) for each in sums)
    for period in count(least) if overlaps else [RESULT_LATENCY * least + sum(filter(None, pinned.values()))]:
        times = _times(order, pinned, period)
        if times and (registers := _registers(times, period)):
            break
    assert times
    assert registers
    numbers = {made[node]: number for number, node in outputs}
    return _program(times, registers, numbers, period if overlaps else None)


def _times(order: Sequence[Sum], pinned: Mapping[Sum, int | None], period: int) -> dict[Sum, int] | None:
    """The first clock of each, as early as it can be."""
    times: dict[Sum, int] = {}
    taken: set[int] = set()
    for each in order:
        offsets = each.offsets
        arrivals = (times[source] + source.offsets[-1] + RESULT_LATENCY - k for source, k in each.reads)
        earliest = max([pinned.get(each) or 0, *arrivals])
        tries = range(earliest, earliest + period)
        time = next((t for t in tries if taken.isdisjoint((t + k) % period for k in offsets)), None)
        if time is None:
            return None
        assert pinned.get(each) in (None, time), "two ports are due in one clock"
        times[each] = time
        taken.update((time + k) % period for k in offsets)
    return times


def _registers(times: Mapping[Sum, int], period: int) -> dict[Sum, int] | None:
    """None if a value must outlast the period. A word is undefined in the clock in which it is written."""
    last = {each: time + each.offsets[-1] + RESULT_LATENCY - 1 for each, time in times.items()}
    written, used, registers = dict(last), defaultdict[int, set[int]](set), {}
    for each, time in times.items():
        for source, offset in each.reads:
            last[source] = max(last[source], time + offset)
    for each in sorted(times, key=written.__getitem__):
        if last[each] - written[each] >= period:
            return None
        clocks = {time % period for time in range(written[each], last[each] + 1)}
        registers[each] = next(k for k in count() if used[k].isdisjoint(clocks))
        used[registers[each]] |= clocks
    return registers


def _program(
    times: Mapping[Sum, int], registers: Mapping[Sum, int], numbers: Mapping[Sum, int], period: int | None
) -> Program:
    length = period or max(time + each.offsets[-1] for each, time in times.items()) + 1
    code, outputs, last_reads = [Instruction()] * length, dict[int, int](), dict[int, int]()
    for each, first in times.items():
        for term, offset in zip(each.terms, each.offsets, strict=True):
            time, a, b = first + offset, term.a, term.b
            start: int | str = "b" if term.kind == Kind.PICK else "sum"
            if not offset:
                start, b = ("b", each.start) if isinstance(each.start, Sum) else (each.start, b)
            if isinstance(a, Port):
                last_reads[a.number] = max(time, last_reads.get(a.number, 0))
            code[time % length] = Instruction(
                Action(start, term.kind, term.negates, term.ors, isinstance(a, Port)),
                a=a.number if isinstance(a, Port) else registers[a] if a else 0,
                b=registers[b] if b else 0,
            )
        number = numbers.get(each)
        code[time % length] = code[time % length]._replace(
            finish=each.finish, output=number, d=registers[each]
        )
        if number is not None:
            outputs[number] = max(time, outputs.get(number, 0))
    return Program(tuple(code), outputs, last_reads, tuple(times))
