"""The top level, with flat AXI port names."""

from collections.abc import Iterable
from typing import Any

from amaranth import Cat, ClockDomain, Module
from amaranth.lib.wiring import Component, In, Member, Out, connect

from ovalcore.config import Config
from ovalcore.contract.packet import Status

from .cores import Cores
from .pipeline import assign
from .ports.axi_lite import AxiLitePort, bus_members
from .ports.point_port import PointPort
from .ports.registers import Registers
from .ports.result_port import ResultPort
from .solver import Solver

STREAM = ("tdata", "tlast", "tvalid", "tready")
INPUT_STREAM = ("tdata", "tuser", *STREAM[1:])
# By the prefix of its ports: the unit behind a bus, and which of the unit's ports are on it.
Buses = dict[str, tuple[Any, Iterable[str]]]


class Top(Component):
    """The ports of every build, and its solver and registers. Each bus has the ports of its block."""

    def __init__(self, config: Config, buses: Buses) -> None:
        self._config, self._bus = config, AxiLitePort()
        self._buses: Buses = {**buses, "s_axi": (self._bus, tuple(bus_members()))}
        members: dict[str, Member] = {
            "aclk": In(1),  # the clock of all three buses
            "aresetn": In(1),  # a synchronous reset, active low
        }
        for prefix, (port, names) in self._buses.items():
            members |= {f"{prefix}_{name}": port.signature.members[name] for name in names}
        members["irq"] = Out(1)  # high while an enabled bit of `irq_status` is set
        super().__init__(members)

    def add_clock(self, m: Module) -> None:
        m.domains.sync = domain = ClockDomain(local=True)
        domain.clk = self.aclk
        m.d.comb += domain.rst.eq(~self.aresetn)

    def assemble(
        self, m: Module, points: PointPort, results: ResultPort, registers: Registers
    ) -> Solver | Cores:
        """Adds and connects what every build has. The caller gives the solver its settings, and the registers
        their status.
        """
        self.add_clock(m)
        for prefix, (port, names) in self._buses.items():
            for name in names:
                inner, outer = getattr(port, name), getattr(self, f"{prefix}_{name}")
                m.d.comb += inner.eq(outer) if port.signature.members[name].flow == In else outer.eq(inner)

        m.submodules.s_axi = self._bus
        m.submodules.solver = solver = (Solver if self._config.cores == 1 else Cores)(self._config)
        m.submodules.registers = registers
        connect(m, points.points, solver.points)
        connect(m, solver.word, results.word, solver.sent_word)
        connect(m, self._bus.access, registers.access)
        assign(m, points, release=solver.release)
        assign(m, solver, tag=points.tag, clipped=points.clipped)
        connect(m, solver.summary, results.summary)
        m.d.comb += self.irq.eq(registers.irq)
        return solver


class Core(Top):
    """Points in on `s_axis`, results out on `m_axis`, registers on `s_axi`."""

    def __init__(self, config: Config) -> None:
        self._points, self._results = PointPort(config), ResultPort(unsigned=config.unsigned)
        super().__init__(config, {"s_axis": (self._points, INPUT_STREAM), "m_axis": (self._results, STREAM)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.s_axis = points = self._points
        m.submodules.m_axis = results = self._results
        registers = Registers(self._config)
        solver = self.assemble(m, points, results, registers)
        connect(m, registers.settings, solver.settings)
        connect(m, results.record, registers.record)
        record = results.record
        assign(m, solver, accepted=record.published & (record.status == Status.OK))
        if self._config.overlaps:
            # A frame that follows needs the result before it, so it waits until no other is in flight.
            follows = registers.settings.follow & solver.busy if self._config.parts.follow else 0
            m.d.sync += solver.waits.eq(registers.is_changing | follows)
            assign(m, solver, changes=registers.changes)
        assign(
            m, registers, opens=points.opens, release=solver.release, activity=Cat(solver.busy, solver.loaded)
        )
        return m
