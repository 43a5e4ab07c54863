"""Makes a state of the network from the points of each draw."""

from itertools import accumulate

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.keys import MOST_DRAWS
from ovalcore.core.search.picker import LOCAL
from ovalcore.core.timing.calculator.schedule import RESULT_TIME
from ovalcore.core.timing.units import READY_BEFORE_WRITE, calculations, draft_graph, draft_write_time

from ..arithmetic import either
from ..contract.sizes import DRAFTS, Sizes
from ..dataflow.circuit import Circuit
from ..network.serial_update import drafting_signature
from ..network.states import draft_signature
from ..pipeline import Pipeline, Tap, assign, select, strobe, tap
from .picker import Picker, round_signature, sources_signature

FIRST_DRAFTS = tuple(accumulate(MOST_DRAWS[:-1], initial=0))  # of each round


class Drafter(Component):
    """Writes a round's drafts as fast as the lanes rank them, so a batch may begin once it is `ready`.

    The next round may start once it is `done`. A serial build drafts on the network's `calculator`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "order": In(round_signature(config)),
                "sources": In(sources_signature(config)),
                "drafts": Out(draft_signature()),
                "calculator": Out(drafting_signature()),
                "ready": Out(1),
                "done": Out(1),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        m.submodules.picker = picker = Picker(self._config)
        connect(m, flipped(self.order), picker.order)
        connect(m, flipped(self.sources), picker.sources)
        (self._by_calculator if self._config.parts.serial else self._by_circuit)(m, p, picker)
        return m

    def _by_calculator(self, m: Module, p: Pipeline, picker: Picker) -> None:
        """A draft takes several runs of the program, each of which also begins the next draft."""
        unit, program = self.calculator, calculations(self._config).draw
        assert program is not None
        ages = [program.outputs[k] // len(program.instructions) for k in range(len(program.outputs))]
        # Which of the last runs began a draft, the newest first, and the same as their results come.
        begun, ripe = (Signal(max(ages) + 1, name=name) for name in ("begun", "ripe"))
        ending, number = unit.ending & unit.holds, Signal(range(DRAFTS), reset_less=True)
        m.d.comb += unit.start.eq(picker.picks | ending & begun[:-1].any())
        turns, stops = (
            p.at(Tap(value, 0, name, resets=True), RESULT_TIME)
            for name, value in (("turns", unit.start), ("stops", ending & ~unit.start))
        )
        with m.If(unit.start):
            m.d.sync += begun.eq(Cat(picker.picks, begun))
        with m.If(turns):
            m.d.sync += [ripe.eq(begun), number.eq(number + 1)]
        with m.If(self.order.start):
            m.d.sync += number.eq(select(self.order.round, [(first - 1) % DRAFTS for first in FIRST_DRAFTS]))
        with m.If(self.done):
            m.d.sync += [begun.eq(0), ripe.eq(0)]
        m.d.sync += [unit.holds.eq(self.order.start | unit.holds & ~self.done), self.done.eq(stops)]
        assign(m, unit, view=self.order.round == LOCAL, circle=picker.circle, coordinates=picker.coordinates)

        age = select(unit.number[:3], [Const(each) for each in ages])
        writing = unit.is_output & ripe.bit_select(age, 1)
        assign(m, self.drafts, enable=writing, address=Cat(unit.number[:3], number - age), data=unit.result)
        waiting, is_whole = (
            Signal(),
            writing & (unit.number == max(program.outputs, key=program.outputs.__getitem__)),
        )
        m.d.sync += [waiting.eq(self.order.start | waiting & ~is_whole), self.ready.eq(waiting & is_whole)]

    def _by_circuit(self, m: Module, p: Pipeline, picker: Picker) -> None:
        graph, time = draft_graph(Sizes(self._config).window_rows), draft_write_time(self._config)
        inputs = [picker.circle.as_signed(), *picker.coordinates]
        elements = [(node, time - 1 + k) for k, node in enumerate(graph.outputs)]
        circuit = Circuit(m, graph, picker.picks, inputs, graph.period, elements)

        writing = circuit.during("writing", range(time, time + len(elements)))
        number, element = Signal(range(DRAFTS), reset_less=True), Signal(3, reset_less=True)
        m.d.sync += [
            element.eq(Mux(writing, element + 1, 0)),
            number.eq(
                Mux(
                    self.order.start,
                    select(self.order.round, list(FIRST_DRAFTS)),
                    number + circuit.strobe(time + 6),
                )
            ),
        ]
        assign(m, self.drafts, enable=writing, address=Cat(element, number), data=circuit.result)

        waiting, first = Signal(), circuit.strobe(time - READY_BEFORE_WRITE)
        m.d.sync += waiting.eq(self.order.start | waiting & ~first)
        is_last = p.hold("is_last", tap(picker.last, -1), strobe(picker.picks, -1), graph.period)
        assign(
            m,
            self,
            ready=waiting & first,
            done=p.register("finishes", circuit.strobe(time + 6) & p.at(is_last, time + 6), resets=True),
            damaged=either(*circuit.faults),
        )
