"""Whether a conic is an ellipse of a size and shape that the user looks for."""

from amaranth import Module, signed
from amaranth.lib.wiring import Component, In, Out, Signature

from ovalcore.config import Config
from ovalcore.contract.tables import DRAFT_FRACTION
from ovalcore.core.dataflow import OPERAND_BITS
from ovalcore.core.timing.units import LIMIT_BITS, SLOT_WORDS, limits_graph

from ..arithmetic import saturated, shape
from ..contract.sizes import Sizes
from ..dataflow.circuit import Circuit
from ..pipeline import Pipeline, select

LIMIT = signed(LIMIT_BITS)


def limit_signature() -> Signature:
    """The levels of `ovalcore.core.measure.limits.limit_levels`, for each view."""
    return Signature({"lowest": Out(LIMIT).array(2), "highest": Out(LIMIT).array(2), "flattest": Out(LIMIT)})


class Limits(Component):
    """`conic` and `view` stand for 8 cycles from `start`, and starts are whole windows apart."""

    def __init__(self, config: Config) -> None:
        self._config = config
        conic = In(shape(config.formats.coefficient)).array(6)
        super().__init__(
            {"levels": In(limit_signature()), "start": In(1), "conic": conic, "view": In(1), "barred": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        graph, shift = (
            limits_graph(Sizes(self._config).window_rows),
            self._config.formats.coefficient.fraction - DRAFT_FRACTION,
        )
        inputs = [
            p.register(f"operand{k}", saturated(value.shift_right(shift), OPERAND_BITS))
            for k, value in enumerate(self.conic)
        ]
        inputs += [
            p.register("lowest", select(self.view, self.levels.lowest)),
            p.register("highest", select(self.view, self.levels.highest)),
        ]
        (left,) = graph.outputs
        inputs.append(p.register("flattest", self.levels.flattest))
        circuit = Circuit(m, graph, self.start, inputs, SLOT_WORDS, [(left, left.ready)])
        m.d.comb += self.barred.eq(circuit.result[-1])
        return m
