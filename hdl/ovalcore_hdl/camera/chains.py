"""Follows edges down the picture, keeps the sums of those that curve, and picks them in order of merit."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import Component, In, Out
from amaranth.utils import ceil_log2, exact_log2

from ovalcore.camera.contract import Video
from ovalcore.camera.core import chains as model
from ovalcore.camera.core.edges import LINK_REACH, STRENGTH_BITS
from ovalcore.camera.core.filters import level_bits
from ovalcore.camera.core.polar import TURN
from ovalcore.camera.core.words import SLOT_BITS

from ..arithmetic import total
from ..integrity import checked_rom
from ..logarithms import rough_log2
from ..pipeline import SHALLOWEST_BLOCK_RAM, Pipeline, Tap, memory, read, select, strobe, tap, write
from .edges import edges_signature
from .polar import ANGLE_BITS, within
from .raster import Raster, column_bits, raster_signature, row_bits

RANK_BITS = model.MERIT_BITS + SLOT_BITS + 1
_ROWS = model.MOST_ROWS.bit_length()
_LAG_BITS = 3  # a line's states lie this many words, as a power of two, behind those of the line above


def _sums(video: Video) -> dict[str, Any]:
    """In the order of the model's columns."""
    return {
        "rows": _ROWS,
        "sines": signed(_ROWS + 8),
        "sine_sums": signed(2 * _ROWS + 7),
        "cosines": signed(_ROWS + 8),
        "columns": _ROWS + column_bits(video),
        "strength": STRENGTH_BITS,
        "level": level_bits(video),
    }


def arc_layout(video: Video) -> data.StructLayout:
    return data.StructLayout({**_sums(video), "last_row": row_bits(video)})


def _packed(p: Pipeline, layout: data.StructLayout, fields: dict[str, Tap]) -> Tap:
    time = max(fields[name].time for name, _ in layout)
    return Tap(Cat(p.at(fields[name], time)[: field.width] for name, field in layout), time, "sums")


def _carried(p: Pipeline, source: Tap, offered: Tap, time: int) -> Tap:
    """Linked edges are never side by side, so a register can hold the value of one for two cycles."""
    name = source.name
    while source.time < time:
        source = p.hold(f"{name}_held{source.time}", source, offered)._replace(
            time=min(source.time + 2, time)
        )
    return source


def _fields(layout: data.StructLayout, word: Tap) -> dict[str, Tap]:
    return {name: Tap(data.View(layout, word.value)[name], word.time, f"old_{name}") for name, _ in layout}


def _drift(normal: Value) -> Value:
    """The model's table, from 0 up. It repeats after half a turn."""
    drifts = (model.DRIFT[: TURN // 2] + LINK_REACH - 1).tolist()
    truths = [Cat(*(drift >> bit & 1 for drift in drifts)) for bit in range(max(drifts).bit_length())]
    return Cat(select(normal[:-1], list(truth)) for truth in truths)


class Chains(Component):
    """Fills the bank that the edges name, while `choose` searches the bank `reading`.

    That shows the arc with the highest rank under `below`. It looks at one slot in a cycle, downward from
    that rank's and all the way round, unless it meets an arc of the same merit. `chosen` comes 9 cycles after
    the last.
    """

    def __init__(self, video: Video) -> None:
        self._video, self._slot_bits = video, exact_log2(video.max_arcs)
        super().__init__(
            {
                "edges": In(edges_signature(video)),
                "closed": Out(raster_signature()),
                "damaged": Out(1),
                "reading": In(1),
                "count": Out(range(video.max_arcs + 1)),
                "choose": In(1),
                "below": In(RANK_BITS),
                "chosen": Out(1),
                "rank": Out(RANK_BITS),
                "arc": Out(arc_layout(video).size),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Raster(m, self._video, self.edges)
        offered = p.stage("offered", Value.__and__, p.valid, tap(self.edges.linked), resets=True)
        chain, fresh = self._extended(m, p, offered)
        turn = p.stage("turn", lambda most, least: (most - least)[:-1], chain["most"], chain["least"])
        logs = [rough_log2(p, f"log_{source.name}", source, 3) for source in (chain["rows"], turn)]
        terms = [*(log._replace(value=log.value.shift_left(1)) for log in logs), chain["strength"]]
        if self._video.seeks_pupil:
            terms.append(p.stage("darkness", lambda level: ~level, chain["level"]))
        merit = p.settled(total(p, "merit", terms))
        merit = merit._replace(value=merit.value[: model.MERIT_BITS])

        # Only the write before this one can be too recent for the memory to show.
        time, slot = merit.time, p.at(chain["slot"], merit.time)
        merits = memory(m, "merits", model.MERIT_BITS, self._video.max_arcs)
        old = p.register("old_merit", read(m, merits, p.at(chain["slot"], time - 2), "merit_read"))
        last_slot, last_merit = (
            Signal.like(slot, name="last_slot"),
            Signal(model.MERIT_BITS, name="last_merit"),
        )
        better = Mux(last_slot == slot, merit.value >= last_merit, merit.value >= old) | p.at(fresh, time)
        keeps = p.at(offered, time) & p.at(chain["has_slot"], time) & better
        with m.If(keeps):
            m.d.sync += [last_slot.eq(slot), last_merit.eq(merit.value)]
        kept, place = p.register("kept", keeps, resets=True), Cat(last_slot, p.at(p.mark("bank"), time + 1))
        write(m, merits, kept, last_slot, last_merit)
        sums = _carried(p, _packed(p, data.StructLayout(_sums(self._video)), chain), offered, time + 1)
        arc, depth = (
            Cat(sums.value, p.row("last_row", time, -self._video.border).value),
            2 * self._video.max_arcs,
        )
        # A few arcs leave most of their block RAMs' bits unused, so there the merits lie beside them.
        words = (
            {"arcs": Cat(arc, last_merit)}
            if depth <= SHALLOWEST_BLOCK_RAM
            else {"arcs": arc, "ranks": last_merit}
        )
        stores = [memory(m, name, len(word), depth) for name, word in words.items()]
        for store, word in zip(stores, words.values(), strict=True):
            write(m, store, kept, place, word)
        p.send(self.closed, time + 2)
        self._choose(m, p, stores[-1], stores[0])
        return m

    def _sine_and_cosine(self, m: Module, p: Raster, normal: Tap) -> list[Tap]:
        table = (model.SINE % 256 | model.COSINE % 256 << 8).tolist()
        word, fault = checked_rom(m, p, "sines_and_cosines", 16, table, normal, p.valid)
        m.d.comb += self.damaged.eq(fault)
        return [word._replace(value=word.value.word_select(i, 8).as_signed()) for i in range(2)]

    def _predecessor(self, m: Module, p: Raster) -> tuple[Tap, Tap]:
        """Whether an edge in the line above leads to this one, and its column."""
        edges, normal, column = self.edges, tap(self.edges.normal), tap(self.edges.column)
        line = memory(m, "line", 1 + ANGLE_BITS, 1 << len(edges.column))
        ahead = p.stage("ahead", lambda x: (x + LINK_REACH)[:-1], column)
        seen = Tap(p.register("seen", read(m, line, ahead.value, "line_read")), ahead.time + 2, "seen")
        write(m, line, edges.valid, edges.column, Cat(edges.linked, edges.normal))
        seen = p.stage("in_line", lambda word, roomy: Cat(word[0] & roomy, word[1:]), seen, p.mark("roomy"))
        alike = []
        for i, word in enumerate(reversed(p.behind("window", seen, 2 * LINK_REACH + 1))):
            bend = p.stage(f"bend{i}", lambda w, n: Cat(w[0], (w[1:] - n)[:ANGLE_BITS]), word, normal)
            alike.append(p.stage(f"alike{i}", lambda b: b[0] & within(b[1:], model.MOST_BEND), bend))
        drift = p.settled(p.stage("drift", _drift, p.later(normal, alike[0].time - 1)))
        threes = [
            alike[0]._replace(value=Cat(one.value for one in alike[i : i + 3]), name=f"three{i}")
            for i in range(len(alike) - 2)
        ]
        three = p.stage("three", lambda drift, *threes: select(drift, threes), drift, *threes)
        leftmost = p.stage("leftmost", lambda x, drift: x + drift - LINK_REACH, column, drift)
        above = p.stage(
            "above",
            lambda x, three: (x + Mux(three[1], 1, Mux(three[0], 0, 2)))[: len(edges.column)],
            leftmost,
            three,
        )
        return p.stage("follows", Value.any, three), above

    def _extended(self, m: Module, p: Raster, offered: Tap) -> tuple[dict[str, Tap], Tap]:
        """The chain with this edge added, and whether it has just taken a slot that nothing has used."""
        edges, normal = self.edges, tap(self.edges.normal)
        fields = {"least": ANGLE_BITS - 1, "most": ANGLE_BITS - 1, "slot": self._slot_bits, "has_slot": 1}
        layout = data.StructLayout({**_sums(self._video), **fields})
        # Crests are never side by side, so two columns share a word. A line overwrites the one above in a
        # ring, far enough behind the words that it reads.
        bits = ceil_log2(self._video.max_width // 2 + (1 << _LAG_BITS))
        states = memory(m, "states", layout.size, 1 << bits)

        def address(column: Tap, first_row: int, name: str) -> Tap:
            row = p.row(f"{name}_row", column.time - 1, first_row)
            return p.stage(name, lambda x, y: (x[1:] - y.shift_left(_LAG_BITS))[:bits], column, row)

        follows, above = self._predecessor(m, p)
        source = address(above, 0, "source")
        word = Tap(read(m, states, source.value, "state_read"), source.time + 1, "state")
        word = p.hold("state", word, offered)
        old = _fields(layout, word)

        heading = p.stage(
            "heading", lambda n: (n + TURN // 4)[: ANGLE_BITS - 1], p.later(normal, word.time - 1)
        )
        gaps = [p.stage(f"gap{i}", Value.__sub__, *pair) for i, pair in enumerate(
            [(old["most"], heading), (heading, old["least"]), (old["most"], old["least"])]
        )]  # fmt: skip
        continues = p.stage(
            "continues",
            lambda follows, a, b, rows: (
                follows & ((a <= model.MOST_RETREAT) | (b <= model.MOST_RETREAT)) & (rows != model.MOST_ROWS)
            ),
            follows,
            *gaps[:2],
            old["rows"],
        )
        earned = p.stage(
            "earned",
            lambda turn, long, dot, has, linked: (
                (long & (turn >= model.LEAST_TURN) | dot & (turn >= model.DOT_TURN)) & ~has & linked
            ),
            gaps[2],
            p.stage("long", lambda rows: rows >= model.LEAST_ROWS, old["rows"]),
            p.stage(
                "dot",
                lambda rows, strength: (rows <= model.DOT_ROWS) & (strength >= model.DOT_STRENGTH),
                old["rows"],
                old["strength"],
            ),
            old["has_slot"],
            tap(edges.linked),
        )
        takes = p.stage("takes", Value.__and__, continues, earned)
        starts = {
            "least": heading,
            "most": heading,
            "strength": tap(edges.strength),
            "level": tap(edges.level),
        }
        zero = Tap(Const(0), 0, "zero")
        old = _fields(layout, _carried(p, word._replace(time=word.time + 1), offered, continues.time))
        base = {
            name: p.stage(f"base_{name}", Mux, continues, old[name], starts.get(name, zero)) for name in old
        }

        def count(old: Value, first: Value, takes: Value) -> Value:
            more = old + takes
            return Mux(first, 0, Cat(more[: self._slot_bits], old[-1] | more[self._slot_bits]))

        taken = p.update("taken", self._slot_bits + 1, count, p.mark("first"), takes)
        before = taken._replace(time=takes.time, value=taken.value[:])
        self._publish(m, p, taken)

        def smoothed(old: Value, new: Value) -> Value:
            return (old.shift_left(1) + old + new + 2)[2 : 2 + len(new)]

        sine, cosine = self._sine_and_cosine(m, p, p.later(normal, base["sines"].time - 2))
        sines = p.stage("sines", Value.__add__, base["sines"], sine)
        chain = {
            "rows": p.stage("rows", lambda rows: (rows + 1)[:_ROWS], base["rows"]),
            "sines": sines,
            "sine_sums": p.stage("sine_sums", Value.__add__, base["sine_sums"], sines),
            "cosines": p.stage("cosines", Value.__add__, base["cosines"], cosine),
            "columns": p.stage("columns", Value.__add__, base["columns"], tap(edges.column)),
            "strength": p.stage("arc_strength", smoothed, base["strength"], starts["strength"]),
            "level": p.stage("arc_level", smoothed, base["level"], starts["level"]),
            "least": p.stage("least", lambda a, b: Mux(a < b, a, b), base["least"], heading),
            "most": p.stage("most", lambda a, b: Mux(a < b, b, a), base["most"], heading),
            "slot": p.stage(
                "slot", lambda takes, new, old: Mux(takes, new[:-1], old), takes, before, base["slot"]
            ),
            "has_slot": p.stage("has_slot", Value.__or__, takes, base["has_slot"]),
        }
        state = _packed(p, layout, chain)
        target = address(p.later(tap(edges.column), state.time - 1), 1, "target")
        write(m, states, p.at(offered, state.time), p.at(target, state.time), state.value)
        return chain, p.stage("fresh", lambda takes, before: takes & ~before[-1], takes, before)

    def _publish(self, m: Module, p: Raster, taken: Tap) -> None:
        counts = [Signal.like(self.count, name=f"count{bank}", reset_less=True) for bank in range(2)]
        valid, bank = p.at(p.valid, taken.time), p.at(p.mark("bank"), taken.time)
        for number, count in enumerate(counts):
            with m.If(valid & (bank == number)):
                m.d.sync += count.eq(Mux(taken.value[-1], self._video.max_arcs, taken.value))
        m.d.sync += self.count.eq(Mux(self.reading, counts[1], counts[0]))

    def _choose(self, m: Module, p: Pipeline, ranks: Any, arcs: Any) -> None:
        slot = Signal(self._slot_bits, name="next_slot", reset_less=True)
        left, running = Signal.like(self.count, name="left", reset_less=True), Signal(name="running")
        matched, pending = Signal(name="matched"), Signal(name="pending")
        ends = running & (left == 0)
        last, before = p.register("top_slot", self.count - 1), Mux(running, slot, self.below[: len(slot)])
        m.d.sync += [
            running.eq(self.choose | running & ~ends & ~matched),
            left.eq(Mux(running, left - 1, self.count)),
            slot.eq(Mux(before.any(), before - 1, last)),
        ]
        index, best = tap(slot), self.rank[: self._slot_bits]
        looks = Tap(running & ~ends & ~matched, 0, "looks", resets=True)
        if ranks is arcs:
            ranked = arc = read(m, arcs, Cat(Mux(running & ~matched, slot, best), self.reading), "arc_read")
        else:
            ranked = read(m, ranks, Cat(slot, self.reading), "rank_read")
            arc = read(m, arcs, Cat(best, self.reading), "arc_read")
        merit = Tap(p.register("its_merit", ranked[-model.MERIT_BITS :]), 2, "merit")
        padding = Const(0, SLOT_BITS - self._slot_bits)
        rank = p.stage("its_rank", lambda index, merit: Cat(index, padding, merit), index, merit)
        allowed = p.stage(
            "allowed", lambda looks, rank: looks & (rank < self.below), looks, rank, resets=True
        )
        candidate = p.at(rank, allowed.time)
        with m.If(self.choose):
            m.d.sync += self.rank.eq(0)
        with m.Elif(allowed.value & (candidate > self.rank)):
            m.d.sync += self.rank.eq(candidate)
        # The slots that are under way by then rank lower, so they change nothing.
        m.d.sync += matched.eq(allowed.value & (candidate[SLOT_BITS:] == self.below[SLOT_BITS:]))
        done = pending & (matched | p.at(strobe(p.register("ended", ends, resets=True), 1), allowed.time + 1))
        m.d.sync += pending.eq(self.choose | pending & ~done)
        m.d.comb += [
            self.arc.eq(p.register("best_arc", arc[: len(self.arc)])),
            self.chosen.eq(p.at(Tap(done, 0, "done", resets=True), 2)),
        ]
