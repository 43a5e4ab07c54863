"""Makes drafts: for each draw, the conic through its points, as a state of the network."""

from abc import ABC, abstractmethod
from itertools import accumulate

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.keys import MOST_DRAWS
from ovalcore.core.scheduling.calculator.schedule import RESULT_TIME
from ovalcore.core.search.picker import LOCAL
from ovalcore.core.timing.units import READY_BEFORE_WRITE, calculations, draft_graph, draft_write_time

from ..arithmetic import either
from ..contract.sizes import DRAFTS, Sizes
from ..dataflow.circuit import Circuit
from ..network.serial_update import drafting_signature
from ..network.states import draft_signature
from ..pipeline import Pipeline, Tap, assign, select, strobe, tap
from .picker import Picker, SerialPicker, WidePicker, round_signature, sources_signature

FIRST_DRAFTS = tuple(accumulate(MOST_DRAWS[:-1], initial=0))  # of each round


class Drafter(Component, ABC):
    """Writes a round's drafts as fast as the lanes rank them, so the batch need not wait for the last."""

    picker_form: type[Picker]

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "order": In(round_signature(config)),  # starts a round of draws
            "sources": In(sources_signature(config)),  # the points to draw from
            "drafts": Out(draft_signature()),  # writes each element of each draft
            "calculator": Out(drafting_signature()),  # serial form: borrows the network's calculator
            "ready": Out(1),  # pulses when a batch may begin, `ready_latency` after `order.start`
            "done": Out(1),  # pulses when the next round may start
            "damaged": Out(1),  # pulses for a table's word of the wrong parity
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        m.submodules.picker = picker = self.picker_form(self._config)
        connect(m, flipped(self.order), picker.order)
        connect(m, flipped(self.sources), picker.sources)
        self._draft(m, p, picker)
        return m

    @abstractmethod
    def _draft(self, m: Module, p: Pipeline, picker: Picker) -> None:
        """Runs the model's `draft` on each draw's points."""


class WideDrafter(Drafter):
    """Drafts on a circuit of its own."""

    picker_form = WidePicker

    def _draft(self, m: Module, p: Pipeline, picker: Picker) -> None:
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


class SerialDrafter(Drafter):
    """Drafts on the network's calculator.

    The program is pipelined: each run begins one draft, and goes on with those that earlier runs began.
    """

    picker_form = SerialPicker

    def _draft(self, m: Module, p: Pipeline, picker: Picker) -> None:
        unit, program = self.calculator, calculations(self._config).draw
        assert program is not None
        # For each element, how many runs after the one that began its draft it comes out.
        ages = [program.outputs[k] // len(program.instructions) for k in range(len(program.outputs))]
        # Bit k tells whether the run k before this one began a draft. Results lag a run by RESULT_TIME, so
        # they have a copy that lags as well.
        begun, begun_at_result = (Signal(max(ages) + 1, name=name) for name in ("begun", "begun_at_result"))
        ending, number = unit.ending & unit.holds, Signal(range(DRAFTS), reset_less=True)
        m.d.comb += unit.start.eq(picker.picks | ending & begun[:-1].any())
        new_run, stops = (
            p.at(Tap(value, 0, name, resets=True), RESULT_TIME)
            for name, value in (("new_run", unit.start), ("stops", ending & ~unit.start))
        )
        with m.If(unit.start):
            m.d.sync += begun.eq(Cat(picker.picks, begun))
        with m.If(new_run):
            m.d.sync += [begun_at_result.eq(begun), number.eq(number + 1)]
        with m.If(self.order.start):
            m.d.sync += number.eq(select(self.order.round, [(first - 1) % DRAFTS for first in FIRST_DRAFTS]))
        with m.If(self.done):
            m.d.sync += [begun.eq(0), begun_at_result.eq(0)]
        m.d.sync += [unit.holds.eq(self.order.start | unit.holds & ~self.done), self.done.eq(stops)]
        assign(m, unit, view=self.order.round == LOCAL, circle=picker.circle, coordinates=picker.coordinates)

        age = select(unit.number[:3], [Const(each) for each in ages])
        writing = unit.is_output & begun_at_result.bit_select(age, 1)
        assign(m, self.drafts, enable=writing, address=Cat(unit.number[:3], number - age), data=unit.result)
        waiting, is_whole = (
            Signal(),
            writing & (unit.number == max(program.outputs, key=program.outputs.__getitem__)),
        )
        m.d.sync += [waiting.eq(self.order.start | waiting & ~is_whole), self.ready.eq(waiting & is_whole)]
