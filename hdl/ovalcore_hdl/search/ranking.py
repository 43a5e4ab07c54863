"""Keeps the best candidates."""

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config

from ..arithmetic import less
from ..contract.sizes import SCORE, Sizes
from ..pipeline import Pipeline, memory, read, write


def rank_shape(config: Config) -> Shape:
    """A cost or an inverted score, below a bit for a conic that is barred."""
    return Shape(1 + (SCORE if config.parts.draws else Sizes(config).cost).width)


class Ranking(Component):
    """Entrant j competes for place `first_place` + j mod `kept`. The least rank wins, then the first."""

    def __init__(self, config: Config) -> None:
        self._sizes = sizes = Sizes(config)
        ports = {
            "clear": In(1),  # begins a ranking
            "first_slot": In(sizes.slot),  # the slot of entrant 0, with `clear`
            "first_place": In(sizes.candidate),  # steady from `clear`
            "kept": In(sizes.jobs),  # how many places they compete for; steady from `clear`
            "enter": In(1),  # pulses for each entrant, 8 or more cycles apart
            "rank": In(rank_shape(config)),  # its rank, with `enter`
            "place": In(sizes.candidate),  # asks who holds this place; in any cycle
            "holder": Out(sizes.slot),  # that entrant's slot, a cycle after `place`
            "best": Out(sizes.slot),  # the slot of the best entrant so far, two cycles after `enter`
            "last_is_best": Out(1),  # that is the latest entrant, with `best`
            "best_rank": Out(rank_shape(config)),  # its rank, with `best`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        entrant, place = Signal.like(self.holder, reset_less=True), Signal.like(self.place, reset_less=True)
        occupied, any_entered = Signal(reset_less=True), Signal(reset_less=True)
        ranks = memory(m, "ranks", len(self.rank), self._sizes.candidates)
        holders = memory(m, "holders", len(entrant), self._sizes.candidates)

        entered, rank = p.register("entered", self.enter, resets=True), p.register("rank_entered", self.rank)
        to_beat = p.register("to_beat", read(m, ranks, place, "held_rank"))
        wins = p.register("wins", self.enter & (~occupied | less(self.rank, to_beat)), resets=True)
        write(m, ranks, wins, place, rank)
        write(m, holders, wins, place, entrant)
        leads = p.register(
            "leads", self.enter & (~any_entered | less(self.rank, self.best_rank)), resets=True
        )
        with m.If(entered):
            m.d.sync += self.last_is_best.eq(leads)
        with m.If(leads):
            m.d.sync += [self.best.eq(entrant), self.best_rank.eq(rank)]

        wraps = p.register("wraps", place + 1 == p.register("end_place", self.first_place + self.kept))
        with m.If(self.clear):
            m.d.sync += [
                entrant.eq(self.first_slot),
                place.eq(self.first_place),
                occupied.eq(0),
                any_entered.eq(0),
            ]
        with m.Elif(entered):
            m.d.sync += [
                entrant.eq(entrant + 1),
                place.eq(Mux(wraps, self.first_place, place + 1)),
                occupied.eq(occupied | wraps),
                any_entered.eq(1),
            ]
        m.d.comb += self.holder.eq(read(m, holders, self.place, "held_by"))
        return m
