"""Spells out the board's replies."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import Component, In, Out

from .protocol import END, WORD_DIGITS


class Printer(Component):
    """Prints each word in hexadecimal with a space. After the `last` one it prints `check` and ends the line.

    `check` is read in the cycle after the last space leaves, so it can be a CRC that covers that space.
    Unless they are `padded`, the words have no leading zeros.
    """

    def __init__(self, *, padded: bool = True) -> None:
        self._padded = padded
        super().__init__(
            {
                "words": In(stream.Signature(32)),
                "last": In(1),
                "check": In(32),
                "bytes": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, digits, last, checking = Signal(32), Signal(range(WORD_DIGITS)), Signal(), Signal()

        def offer(byte: object) -> Signal:
            m.d.comb += [self.bytes.valid.eq(1), self.bytes.payload.eq(byte)]
            return self.bytes.ready

        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.words.ready.eq(1)
                m.d.sync += [word.eq(self.words.payload), last.eq(self.last), checking.eq(0)]
                with m.If(self.words.valid):
                    m.next = "digit" if self._padded else "zeros"
            if not self._padded:
                with m.State("zeros"):
                    with m.If(word[-4:].any() | (digits == WORD_DIGITS - 1)):
                        m.next = "digit"
                    with m.Else():
                        m.d.sync += [word.eq(word << 4), digits.eq(digits + 1)]
            with m.State("digit"):
                digit = word[-4:]
                with m.If(offer(digit + Mux(digit < 10, ord("0"), ord("a") - 10))):
                    m.d.sync += [word.eq(word << 4), digits.eq(digits + 1)]
                    with m.If((digits == WORD_DIGITS - 1) & checking):
                        m.next = "return"
                    with m.Elif(digits == WORD_DIGITS - 1):
                        m.next = "space"
            with m.State("space"), m.If(offer(ord(" "))):
                with m.If(last):
                    m.next = "check"
                with m.Else():
                    m.next = "idle"
            with m.State("check"):
                m.d.sync += [word.eq(self.check), checking.eq(1)]
                m.next = "digit"
            with m.State("return"), m.If(offer(END[0])):
                m.next = "feed"
            with m.State("feed"), m.If(offer(END[1])):
                m.next = "idle"
        return m
