"""Makes a state of the network from the points of each draw."""

from itertools import accumulate

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Out, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.keys import MOST_DRAWS
from ovalcore.core.timing.units import READY_BEFORE_WRITE, draft_graph, draft_write_time

from ..arithmetic import either
from ..contract.sizes import DRAFTS, Sizes
from ..dataflow.circuit import Circuit
from ..network.states import draft_signature
from ..pipeline import Pipeline, drive, select, strobe, tap
from .picker import Picker, round_signature, sources_signature

FIRST_DRAFTS = tuple(accumulate(MOST_DRAWS[:-1], initial=0))  # of each round


class Drafter(Component):
    """Writes a round's drafts as fast as the lanes rank them, so a batch may begin once it is `ready`.

    The next round may start once it is `done`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__(
            {
                "order": In(round_signature(config)),
                "sources": In(sources_signature(config)),
                "drafts": Out(draft_signature()),
                "ready": Out(1),
                "done": Out(1),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        graph, time = draft_graph(Sizes(self._config).window_rows), draft_write_time(self._config)
        m.submodules.picker = picker = Picker(self._config)
        connect(m, flipped(self.order), picker.order)
        connect(m, flipped(self.sources), picker.sources)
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
        drive(m, self.drafts, enable=writing, address=Cat(element, number), data=circuit.result)

        waiting, first = Signal(), circuit.strobe(time - READY_BEFORE_WRITE)
        m.d.sync += waiting.eq(self.order.start | waiting & ~first)
        is_last = p.hold("is_last", tap(picker.last, -1), strobe(picker.picks, -1), graph.period)
        drive(
            m,
            self,
            ready=waiting & first,
            done=p.register("finishes", circuit.strobe(time + 6) & p.at(is_last, time + 6), resets=True),
            damaged=either(*circuit.faults),
        )
        return m
