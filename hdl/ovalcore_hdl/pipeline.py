"""Fixed-latency pipelines that align their own operands, and the memories they read."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from amaranth import Const, Module, Mux, Shape, Signal, Value
from amaranth.lib.memory import Memory

LUT_RAM_WORDS = 16  # of one LUT
LARGEST_LUT_RAM = 64  # words; anything deeper goes in block RAM
SHALLOWEST_BLOCK_RAM = 512


class Tap(NamedTuple):
    """A value, and the cycle in which it belongs to the item that entered the pipeline in cycle 0."""

    value: Value
    time: int
    name: str
    resets: bool = False  # only strobes are reset; data follows them and needs none
    # A value that changes only just after the strobe `renewal`, which comes at most every `steady` cycles.
    renewal: "Tap | None" = None
    steady: int = 1
    depth: int = 0  # the stages of logic since the last register


def tap(signal: Signal, time: int = 0) -> Tap:
    return Tap(signal, time, signal.name)


def strobe(signal: Signal, time: int = 0) -> Tap:
    return Tap(signal, time, signal.name, resets=True)


def steady(signal: Signal, renewal: Tap, cycles: int, time: int = 0) -> Tap:
    return Tap(signal, time, signal.name, renewal=renewal, steady=cycles)


class Pipeline:
    """Up to `merged` stages share a cycle, which saves registers and lowers the clock rate."""

    def __init__(self, m: Module, merged: int = 1) -> None:
        self._m, self._merged = m, merged
        self._lines: dict[int, dict[int, Value]] = {}  # each value's copies, by their age

    def at(self, source: Tap, time: int) -> Value:
        """`source` as it must be read in cycle `time`, through a delay line that all readers share."""
        if isinstance(source.value, Const):
            return source.value
        assert time >= source.time, f"{source.name} is ready in cycle {source.time}, not {time}"
        line, wanted = self._lines.setdefault(id(source.value), {0: source.value}), time - source.time
        while (age := max(age for age in line if age <= wanted)) < wanted:
            older = min(wanted, age + source.steady)
            name = f"{source.name}_d{older}"
            if source.renewal:
                line[older] = self.hold(
                    name, Tap(line[age], source.time + older - 1, name), source.renewal
                ).value
            else:
                line[older] = self.register(name, line[age], resets=source.resets)
        return line[wanted]

    def later(self, source: Tap, time: int) -> Tap:
        value, depth = self.at(source, time), source.depth * (time == source.time)
        return source._replace(value=value, time=time, name=f"{source.name}_t{time}", depth=depth)

    def settled(self, source: Tap) -> Tap:
        """Straight from a register, for a reader that needs the whole cycle."""
        return self.later(source, source.time + 1) if source.depth else source

    def stored(self, source: Tap, time: int) -> Tap:
        """Like `later`, through rings of LUT RAM, for a wide value that waits long."""
        while (wait := min(time - source.time, LUT_RAM_WORDS)) >= LUT_RAM_WORDS // 2:
            name = f"{source.name}_t{source.time + wait}"
            ring = memory(self._m, f"{name}_ring", source.value.shape(), LUT_RAM_WORDS)
            oldest = Signal(range(LUT_RAM_WORDS), name=f"{name}_oldest")
            self._m.d.sync += oldest.eq(Mux(oldest == wait - 1, 0, oldest + 1))
            write(self._m, ring, Const(1), self.register(f"{name}_newest", oldest), source.value)
            source = Tap(read(self._m, ring, oldest, name), source.time + wait, name)
        return self.later(source, time)

    def stage(self, name: str, logic: Callable[..., Value], *inputs: Tap, resets: bool = False) -> Tap:
        """`logic` of the inputs once the last is ready, registered unless another stage may follow."""
        time = max(source.time for source in inputs)
        value = logic(*(self.at(source, time) for source in inputs))
        depth = 1 + max(source.depth for source in inputs if source.time == time)
        if depth >= self._merged:
            return Tap(self.register(name, value, resets=resets), time + 1, name, resets)
        wire = Signal(value.shape(), name=name)
        self._m.d.comb += wire.eq(value)
        return Tap(wire, time, name, resets, depth=depth)

    def product(self, name: str, a: Tap, b: Tap) -> Tap:
        """A multiplier and the wires to it take a cycle of their own."""
        return self.settled(self.stage(name, Value.__mul__, self.settled(a), self.settled(b)))

    def hold(self, name: str, source: Tap, when: Tap, steady: int = 1) -> Tap:
        """Keeps what `source` is at the strobe `when`, which comes at most every `steady` cycles."""
        held = Signal(source.value.shape(), name=name, reset_less=True)
        with self._m.If(self.at(when, source.time)):
            self._m.d.sync += held.eq(source.value)
        return Tap(held, source.time + 1, name, renewal=when if steady > 1 else None, steady=steady)

    def in_turn(self, first: Tap, time: int, values: Sequence[Value]) -> Value:
        """The first of these equally shaped `values` in cycle `time` of the strobe, and then the others."""
        if len(values) <= 2:
            return Mux(self.at(first, time), *values) if len(values) == 2 else values[0]
        return reduce(or_, (Mux(self.at(first, time + k), value, 0) for k, value in enumerate(values)))

    def register(self, name: str, value: Value, *, resets: bool = False) -> Signal:
        result = Signal(value.shape(), name=name, reset_less=not resets)
        self._m.d.sync += result.eq(value)
        return result

    def local_copy(self, name: str, value: Value, *, resets: bool = False) -> Signal:
        """A register that synthesis may not merge with its twins, so that each can sit near its readers."""
        result = self.register(name, value, resets=resets)
        result.attrs["keep"] = 1
        return result


def memory(
    m: Module, name: str, shape: Shape | int, depth: int, init: Sequence[int] = (), *, reads_old: bool = False
) -> Memory:
    """A RAM or ROM. A word that is read in the cycle that it is written is undefined, unless it `reads_old`.

    That costs nothing in LUT RAM.
    """
    style = "distributed" if depth <= LARGEST_LUT_RAM else "block"
    attributes = {"ram_style": style} | ({} if reads_old else {"no_rw_check": 1})
    result = Memory(shape=shape, depth=depth, init=init, attrs=attributes)
    m.submodules[name] = result
    return result


def read(m: Module, source: Memory, address: Value, name: str) -> Signal:
    """The word at `address`, one cycle later."""
    port, word = source.read_port(), Signal(source.shape, name=name)
    m.d.comb += [port.addr.eq(address), word.eq(port.data)]
    return word


def write(m: Module, target: Memory, enable: Value, address: Value, data: Value) -> None:
    port = target.write_port()
    m.d.comb += [port.en.eq(enable), port.addr.eq(address), port.data.eq(data)]


def select(index: Value, choices: Sequence[Value]) -> Value:
    """`choices[index]` as a balanced tree. Past the end it gives some other choice."""
    for bit in index:
        pairs = [choices[i : i + 2] for i in range(0, len(choices), 2)]
        choices = [Mux(bit, pair[1], pair[0]) if len(pair) == 2 else pair[0] for pair in pairs]
    return choices[0]


def number_of(one_hot: Value) -> Value:
    """The place of its set bit, or 0."""
    return reduce(or_, (Mux(bit, k, 0) for k, bit in enumerate(one_hot)))


def assign(m: Module, component: Any, **inputs: Value) -> None:
    """Connects values to the ports of the same names. A list goes to an array of ports."""
    for name, value in inputs.items():
        port = getattr(component, name)
        pairs = zip(port, value, strict=True) if isinstance(port, list) else [(port, value)]
        m.d.comb += [end.eq(source) for end, source in pairs]
