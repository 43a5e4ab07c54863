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
    """The limits as logarithms, as the model's `limit_levels` gives them. They are steady through a batch."""
    ports = {
        "lowest": Out(LIMIT).array(2),  # from `min_radius`, for each view
        "highest": Out(LIMIT).array(2),  # from `max_radius`, for each view
        "flattest": Out(LIMIT),  # from `min_ratio`
    }
    return Signature(ports)


class Limits(Component):
    """The model's `margin`, as a circuit."""

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {
            "levels": In(limit_signature()),  # steady
            "start": In(1),  # starts a check, a whole number of windows after the one before
            # A to F; they stand for 8 cycles from `start`.
            "conic": In(shape(config.formats.coefficient)).array(6),
            "view": In(1),  # whose `levels` apply; with `conic`
            "barred": Out(1),  # the conic is no ellipse within the limits; `limits_latency` after `start`
        }
        super().__init__(ports)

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
