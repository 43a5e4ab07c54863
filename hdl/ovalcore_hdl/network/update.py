"""The α, β and γ update, one element a clock."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Member, Out, Signature, connect, flipped

from ovalcore.config import Config
from ovalcore.contract.sites import sites
from ovalcore.core.timing.units import EARLIEST_SUM_TIME, FINISH_AFTER_SUM, SLOT_WORDS

from ..arithmetic import any_since, combine, less, quantise, round_to, saturate, scale, shape
from ..contract.sizes import Sizes
from ..pipeline import Pipeline, Tap, assign, memory, read, strobe, tap, write
from . import constraints
from .constraints import Constraints, gain_signature
from .states import READ_LATENCY

# Cycles after `start`.
ADDRESS_TIME, CONIC_TIME = 1, 5
assert EARLIEST_SUM_TIME == CONIC_TIME + constraints.PULL_TIME - 4
LANES_CLIPPED_AFTER_SUM, WRITE_AFTER_SUM = 6, 7


def job_signature(config: Config) -> Signature:
    sizes = Sizes(config)
    return Signature(
        {
            "source": Out(sizes.slot),
            "target": Out(sizes.jobs),  # the job's place in its round
            "base": Out(sizes.row),  # its first row
            "view": Out(1),
            "first": Out(1),  # the velocity starts at 0
            "fresh": Out(1),  # so do β, γ and the record of saturation
        }
    )


def update_members(config: Config) -> dict[str, Member]:
    """The ports that a serial build's update has too."""
    sizes, state = Sizes(config), config.formats.state
    return {
        "start": In(1),
        "job": In(job_signature(config)),
        "stepping": In(1),
        "gains": In(gain_signature(config)),
        "step": In(config.gain_bits),
        "momentum": In(config.gain_bits),
        "early_stop": In(state.fraction),
        "word": In(shape(state)),
        "sum": In(sizes.sum),
        "summing": Out(1),
        "sum_address": Out(3 + sizes.jobs.width),
        "lanes_clipped": In(1),
        "writing": Out(1),
        "write_address": Out(3 + sizes.candidate.width),
        "alpha": Out(shape(state)),
        "finished": Out(1),
        "moved": Out(1),
        "saturated": Out(1),
    }


class Update(Component):
    """Reads a job's α through `address` and `word`, takes X e from `sum_time`, and writes the new α.

    Jobs may start 8 cycles apart. Unless `stepping`, it changes nothing and only reports. With `finished`
    come `moved` (some element moved by `early_stop` or more), `is_ellipse` and `saturated`, which tells
    whether anything clipped in this job or in the candidate's past.
    """

    def __init__(self, config: Config, sum_time: int = EARLIEST_SUM_TIME) -> None:
        self._config, self.sum_time = config, sum_time
        address = Out(3 + Sizes(config).slot.width)
        super().__init__({**update_members(config), "address": address, "is_ellipse": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, site, sizes = self._config, sites(self._config), Sizes(self._config)
        state, start, job = config.formats.state, strobe(self.start), self.job
        source, target, first, fresh = (
            p.hold(name, tap(port), start, SLOT_WORDS)
            for name, port in (
                ("source", job.source),
                ("target", job.target),
                ("first", job.first),
                ("fresh", job.fresh),
            )
        )
        own = source._replace(value=source.value[: sizes.candidate.width], name="own")

        def elements(name: str, time: int) -> Tap:
            index = Signal(3, name=name, init=SLOT_WORDS - 1)
            m.d.sync += index.eq(Mux(p.at(start, time - 1), 0, index + (index != SLOT_WORDS - 1)))
            return tap(index, time)

        element = elements("element", self.sum_time - 2)
        of_seven = p.stage("of_seven", lambda k: k < 7, element, resets=True)
        of_six = p.stage("of_six", lambda k: k < 6, element, resets=True)

        def address(slot: Tap, time: int) -> Value:
            return Cat(p.at(element, time), p.at(slot, time))

        def enable(name: str, valid: Tap, time: int) -> Value:
            return p.register(name, p.at(valid, time - 1) & self.stepping, resets=True)

        alpha = tap(self.word, ADDRESS_TIME + READ_LATENCY)
        conic, conic_clipped = quantise(p, "conic", alpha, site["coefficient"])
        m.submodules.constraints = unit = Constraints(config)
        connect(m, flipped(self.gains), unit.gains)
        assign(m, unit, start=p.at(start, CONIC_TIME), conic=p.at(conic, CONIC_TIME))
        pull = tap(unit.pull, CONIC_TIME + constraints.PULL_TIME)

        multipliers = memory(m, "multipliers", len(unit.multiplier), 2 * sizes.candidates)
        time = CONIC_TIME + constraints.MULTIPLIER_TIME
        stored = read(m, multipliers, Cat(p.at(start, time - 1), p.at(own, time - 2)), "stored_multiplier")
        m.d.comb += unit.multiplier.eq(p.register("old_multiplier", Mux(p.at(fresh, time - 1), 0, stored)))
        time = CONIC_TIME + constraints.NEW_MULTIPLIER_TIME
        of_two = Tap(p.at(start, time - 1) | p.at(start, time), time - 1, "of_two")
        storing = enable("storing_multiplier", of_two, time)
        write(m, multipliers, storing, Cat(p.at(start, time + 1), p.at(target, time)), unit.new_multiplier)

        averaged, drive_clipped = quantise(p, "drive", tap(self.sum, self.sum_time), site["drive"])
        push = round_to(p, "push", p.stage("stepped", lambda d: d * self.step, averaged), site["push"])
        velocities = memory(m, "velocities", shape(state), SLOT_WORDS * sizes.candidates)
        stored = read(m, velocities, address(own, push.time - 6), "stored_velocity")
        old = p.stage("old_velocity", lambda first, v: Mux(first, 0, v), first, tap(stored, push.time - 5))
        coast = round_to(p, "coast", scale(p, "kept", old, self.momentum), site["coast"])
        speed = combine(p, "speed", lambda on, a, b: Mux(on, a + b, 0), of_six, coast, push)  # G has none
        velocity, velocity_clipped = saturate(p, "velocity", speed, state)
        storing = enable("storing_velocity", of_six, velocity.time)
        write(m, velocities, storing, address(target, velocity.time), velocity.value)

        held_back = p.stage("held_back", lambda alpha, pull: alpha - pull, p.stored(alpha, pull.time), pull)
        new, new_clipped = saturate(
            p, "new", p.stage("moved_to", lambda a, b: a + b, held_back, velocity), state
        )
        assert new.time == self.sum_time + WRITE_AFTER_SUM
        move = p.stage("move", lambda velocity, pull: velocity - pull, velocity, pull)
        least, most = self.early_stop, p.register("negative_stop", -self.early_stop)
        large = p.stage(
            "large", lambda on, move: on & ~(less(move, least) & less(most, move)), of_seven, move
        )

        records = memory(m, "records", 1, sizes.candidates)
        record = tap(read(m, records, p.at(own, new.time - 3), "record"), new.time - 2)
        once = p.stage(
            "clipped_once",
            lambda start, fresh, before, lanes, own: start & (before & ~fresh | lanes | own & self.stepping),
            start,
            fresh,
            record,
            tap(self.lanes_clipped, self.sum_time + LANES_CLIPPED_AFTER_SUM),
            tap(unit.clipped, CONIC_TIME + constraints.CLIPPED_TIME),
        )
        clipped = combine(
            p,
            "clipped",
            lambda once, six, seven, conic, drive, velocity, new: (
                once | seven & conic | self.stepping & (six & drive | velocity | seven & new)
            ),
            once,
            of_six,
            of_seven,
            conic_clipped,
            drive_clipped,
            velocity_clipped,
            new_clipped,
        )
        end = self.sum_time + FINISH_AFTER_SUM
        saturated = any_since(m, p, "any_clipped", clipped, start)
        write(m, records, enable("recording", start, end), p.at(target, end), saturated.value)
        assign(
            m,
            self,
            address=Cat(elements("fetched", ADDRESS_TIME).value, p.at(source, ADDRESS_TIME)),
            summing=p.at(of_six, self.sum_time),
            sum_address=address(target, self.sum_time),
            writing=enable("storing_alpha", of_seven, new.time),
            write_address=address(target, new.time),
            alpha=new.value,
            finished=p.at(start, end),
            moved=any_since(m, p, "any_large", large, start).value,
            is_ellipse=p.at(tap(unit.is_ellipse, CONIC_TIME + constraints.ELLIPSE_TIME), end),
            saturated=saturated.value,
        )
        return m
