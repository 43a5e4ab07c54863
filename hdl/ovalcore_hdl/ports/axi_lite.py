"""The AXI4-Lite slave's handshakes."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import Component, In, Member, Out, Signature

ADDRESS_BITS = 12
OKAY, SLVERR = 0, 2


def bus_members() -> dict[str, Member]:
    """The five channels. A channel's words are taken in a cycle in which it is both valid and ready."""
    return {
        "awaddr": In(ADDRESS_BITS),  # a write's byte address, with `awvalid`
        "awvalid": In(1),  # the master offers it
        "awready": Out(1),  # the port has room for it
        "wdata": In(32),  # a write's word, with `wvalid`
        "wstrb": In(4),  # the bytes of it to write, with `wvalid`
        "wvalid": In(1),  # the master offers them
        "wready": Out(1),  # the port has room for them
        "bresp": Out(2),  # OKAY or SLVERR, with `bvalid`
        "bvalid": Out(1),  # the write is done; high until `bready`
        "bready": In(1),  # the master takes the response
        "araddr": In(ADDRESS_BITS),  # a read's byte address, with `arvalid`
        "arvalid": In(1),  # the master offers it
        "arready": Out(1),  # the port has room for it
        "rdata": Out(32),  # the word that was read, with `rvalid`
        "rresp": Out(2),  # OKAY or SLVERR, with `rvalid`
        "rvalid": Out(1),  # the read is done; high until `rready`
        "rready": In(1),  # the master takes the word
    }


def access_signature() -> Signature:
    """One access to a register. The request is steady from `start` until it is `answered`."""
    ports = {
        "start": Out(1),  # pulses for each access
        "writes": Out(1),  # it is a write, not a read
        "index": Out(ADDRESS_BITS - 2),  # the word's address
        "data": Out(32),  # what a write writes
        "strobes": Out(4),  # the bytes that it writes
        "answered": In(1),  # pulses at the end of the access
        "answer": In(32),  # what a read reads, with `answered`
        "refused": In(1),  # the access gets SLVERR, with `answered`
    }
    return Signature(ports)


class AxiLitePort(Component):
    """Holds one write and one read, and serves them one at a time. Every output is a register."""

    def __init__(self) -> None:
        ports = {
            **bus_members(),
            "access": Out(access_signature()),  # each read or write, for the registers
        }
        super().__init__(ports)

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
