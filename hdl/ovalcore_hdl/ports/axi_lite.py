"""The AXI4-Lite slave's handshakes."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Member, Out, Signature

ADDRESS_BITS = 12
OKAY, SLVERR = 0, 2


def bus_members() -> dict[str, Member]:
    return {
        "awaddr": In(ADDRESS_BITS),
        "awvalid": In(1),
        "awready": Out(1),
        "wdata": In(32),
        "wstrb": In(4),
        "wvalid": In(1),
        "wready": Out(1),
        "bresp": Out(2),
        "bvalid": Out(1),
        "bready": In(1),
        "araddr": In(ADDRESS_BITS),
        "arvalid": In(1),
        "arready": Out(1),
        "rdata": Out(32),
        "rresp": Out(2),
        "rvalid": Out(1),
        "rready": In(1),
    }


def access_signature() -> Signature:
    """One access to the word `index`. The request is steady from `start` until it is `answered`."""
    return Signature(
        {
            "start": Out(1),
            "writes": Out(1),
            "index": Out(ADDRESS_BITS - 2),
            "data": Out(32),
            "strobes": Out(4),
            "answered": In(1),
            "answer": In(32),
            "refused": In(1),
        }
    )


class AxiLitePort(Component):
    """Holds one write and one read, and serves them one at a time. Every output is a register."""

    def __init__(self) -> None:
        super().__init__({**bus_members(), "access": Out(access_signature())})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        access, serving = self.access, Signal(name="serving")
        write_index, read_index = (Signal(len(access.index), name=n) for n in ("write_index", "read_index"))

        def slot(name: str, emptied: Signal, *captures: object) -> Signal:
            """Takes one transfer on a channel, and no other until `emptied`."""
            full, ready = Signal(name=f"{name}_full"), getattr(self, f"{name}ready")
            taken = getattr(self, f"{name}valid") & ready
            m.d.sync += [full.eq(taken | full & ~emptied), ready.eq(~taken & (~full | emptied))]
            with m.If(ready):
                m.d.sync += captures
            return full

        written, was_read = self.bvalid & self.bready, self.rvalid & self.rready
        has_address = slot("aw", written, write_index.eq(self.awaddr[2:]))
        has_data = slot("w", written, access.data.eq(self.wdata), access.strobes.eq(self.wstrb))
        wants_write = has_address & has_data & ~self.bvalid
        wants_read = slot("ar", was_read, read_index.eq(self.araddr[2:])) & ~self.rvalid

        m.d.sync += access.start.eq(0)
        with m.If(~serving & (wants_write | wants_read)):
            m.d.sync += [
                serving.eq(1),
                access.start.eq(1),
                access.writes.eq(wants_write),
                access.index.eq(Mux(wants_write, write_index, read_index)),
            ]
        with m.If(written):
            m.d.sync += self.bvalid.eq(0)
        with m.If(was_read):
            m.d.sync += self.rvalid.eq(0)
        with m.If(access.answered):
            response = Mux(access.refused, SLVERR, OKAY)
            m.d.sync += serving.eq(0)
            with m.If(access.writes):
                m.d.sync += [self.bvalid.eq(1), self.bresp.eq(response)]
            with m.Else():
                m.d.sync += [self.rvalid.eq(1), self.rresp.eq(response), self.rdata.eq(access.answer)]
        return m
