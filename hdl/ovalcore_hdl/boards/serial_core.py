"""The whole board design but for its pins."""

from amaranth import ClockSignal, Instance, Module, ResetInserter, Signal
from amaranth.lib.wiring import Component, In, Out, connect

from ovalcore.config import Config

from ..verilog import TOP
from .bridge import Bridge, core_signature
from .protocol import BAUD, CLOCK_HZ, RESET
from .uart import Receiver, Transmitter


class SerialCore(Component):
    """Instantiates the core's Verilog as a user's design would, so that must be among the sources."""

    def __init__(self, config: Config) -> None:
        self._config = config
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "busy": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = Receiver(CLOCK_HZ // BAUD)
        m.submodules.transmitter = transmitter = Transmitter(CLOCK_HZ // BAUD)
        # The UART is not reset, so that a byte on its way out stays well formed.
        reset = Signal(init=1)
        m.d.sync += reset.eq(receiver.bytes.valid & (receiver.bytes.payload == ord(RESET)))

        buses = core_signature(self._config)
        bridge = Bridge(buses)
        m.submodules.bridge = ResetInserter(reset)(bridge)
        connect(m, receiver.bytes, bridge.requests)
        connect(m, bridge.replies, transmitter.bytes)
        m.submodules.core = Instance(
            TOP,
            *(
                ("i" if port.flow == In else "o", name, getattr(bridge.core, name))
                for name, port in buses.members.items()
            ),
            i_aclk=ClockSignal(),
            i_aresetn=~reset,
        )
        m.d.comb += [receiver.line.eq(self.rx), self.tx.eq(transmitter.line), self.busy.eq(bridge.busy)]
        return m
