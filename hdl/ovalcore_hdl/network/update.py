"""The α rule, one element a clock, and the memories of the velocity, β and γ."""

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
assert EARLIEST_SUM_TIME == CONIC_TIME + constraints.PULLED_TIME - 4
LANES_CLIPPED_AFTER_SUM, WRITE_AFTER_SUM = 6, 7


def job_signature(config: Config) -> Signature:
    """What one job reads and writes. It is valid with the job's `start`."""
    sizes = Sizes(config)
    ports = {
        "source": Out(sizes.slot),  # the slot that α is read from
        "target": Out(sizes.jobs),  # the job's place in its round, which is the slot that α is written to
        "base": Out(sizes.row),  # its first row
        "view": Out(1),  # which of the two views its rows are in
        "first": Out(1),  # the velocity starts at 0
        "fresh": Out(1),  # β, γ and the record of saturation start at 0
    }
    if config.contexts > 1:
        ports["context"] = Out(sizes.context)  # whose candidates it writes to
    return Signature(ports)


def update_members(config: Config) -> dict[str, Member]:
    """The ports of both forms, `Update` and `SerialUpdate`. Times count from `start`."""
    sizes, state = Sizes(config), config.formats.state
    return {
        "start": In(1),  # the last cycle of a job's rows
        "job": In(job_signature(config)),  # with `start`
        "stepping": In(1),  # it is a STEP job; others change nothing and only report; with `job`
        "gains": In(gain_signature(config)),  # of the constraints; steady
        "step": In(config.gain_bits),  # the gain of the drive; steady
        "momentum": In(config.gain_bits),  # the share of the velocity that a pass keeps; steady
        "early_stop": In(state.fraction),  # the least move that raises `moved`; steady
        "word": In(shape(state)),  # the old α, A to G in turn; each form says when
        "sum": In(sizes.sum),  # the drive's six entries in turn, not yet rounded, from `sum_time`
        "summing": Out(1),  # high while `sum` is being taken
        "sum_address": Out(3 + sizes.jobs.width),  # the entry's number, then the job's; with `summing`
        "lanes_clipped": In(1),  # a lane saturated in the job; each form says when
        "writing": Out(1),  # the write strobe of the new α
        # The element, then the slot; with `writing`.
        "write_address": Out(3 + sizes.candidate.width + sizes.context.width),
        "alpha": Out(shape(state)),  # an element of the new α, with `writing`
        "finished": Out(1),  # pulses at the end of each job
        "moved": Out(1),  # an element of α moved by `early_stop` or more; with `finished`
        "saturated": Out(1),  # a value clipped in this job or in the candidate's past; with `finished`
    }


class Update(Component):
    """A pipeline that takes a job every 8 cycles. It reads `lanes_clipped` LANES_CLIPPED_AFTER_SUM cycles
    after `sum_time`.
    """

    def __init__(self, config: Config, sum_time: int = EARLIEST_SUM_TIME) -> None:
        self._config, self.sum_time = config, sum_time
        ports = {
            **update_members(config),
            # Reads α from ADDRESS_TIME; `word` answers READ_LATENCY later.
            "address": Out(3 + Sizes(config).slot.width),
            "is_ellipse": Out(1),  # the old α has B² − 4AC < 0; with `finished`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        config, site, sizes = self._config, sites(self._config), Sizes(self._config)
        state, start, job = config.formats.state, strobe(self.start), self.job
        source, target, first, fresh, stepping = (
            p.hold(name, tap(port), start, SLOT_WORDS)
            for name, port in (
                ("source", job.source),
                ("target", job.target),
                ("first", job.first),
                ("fresh", job.fresh),
                ("steps", self.stepping),
            )
        )
        # Only α and the record of saturation outlast a search, so only they are kept for each context.
        own = source._replace(value=source.value[: sizes.candidate.width], name="own")
        origin, home = own, target
        if config.contexts > 1:
            context = p.hold("context", tap(job.context), start).value
            origin, home = (
                slot._replace(value=Cat(slot.value[: sizes.candidate.width], context), name=name)
                for slot, name in ((own, "origin"), (target, "home"))
            )

        def elements(name: str, time: int) -> Tap:
            index = Signal(3, name=name, init=SLOT_WORDS - 1)
            m.d.sync += index.eq(Mux(p.at(start, time - 1), 0, index + (index != SLOT_WORDS - 1)))
            return tap(index, time)

        element = elements("element", self.sum_time - 2)
        a_to_g = p.stage("a_to_g", lambda k: k < 7, element, resets=True)
        a_to_f = p.stage("a_to_f", lambda k: k < 6, element, resets=True)

        def address(slot: Tap, time: int) -> Value:
            return Cat(p.at(element, time), p.at(slot, time))

        def enable(name: str, valid: Tap, time: int) -> Value:
            return p.register(name, p.at(valid, time - 1) & p.at(stepping, time - 1), resets=True)

        alpha = tap(self.word, ADDRESS_TIME + READ_LATENCY)
        conic, conic_clipped = quantise(p, "conic", alpha, site["coefficient"])
        m.submodules.constraints = unit = Constraints(config)
        connect(m, flipped(self.gains), unit.gains)
        assign(m, unit, start=p.at(start, CONIC_TIME), conic=p.at(conic, CONIC_TIME))
        pulled = tap(unit.pulled, CONIC_TIME + constraints.PULLED_TIME)

        # Each candidate's β and γ, which `Constraints` steps.
        multipliers = memory(m, "multipliers", len(unit.multiplier), 2 * sizes.candidates)
        time = CONIC_TIME + constraints.MULTIPLIER_TIME
        stored = read(m, multipliers, Cat(p.at(start, time - 1), p.at(own, time - 2)), "stored_multiplier")
        m.d.comb += unit.multiplier.eq(p.register("old_multiplier", Mux(p.at(fresh, time - 1), 0, stored)))
        time = CONIC_TIME + constraints.NEW_MULTIPLIER_TIME
        beta_or_gamma = Tap(p.at(start, time - 1) | p.at(start, time), time - 1, "beta_or_gamma")
        storing = enable("storing_multiplier", beta_or_gamma, time)
        write(m, multipliers, storing, Cat(p.at(start, time + 1), p.at(target, time)), unit.new_multiplier)

        # The α rule, first half: velocity = momentum · velocity + step · drive.
        drive, drive_clipped = quantise(p, "drive", tap(self.sum, self.sum_time), site["drive"])
        push = round_to(p, "push", p.stage("stepped", lambda d: d * self.step, drive), site["push"])
        velocities = memory(m, "velocities", shape(state), SLOT_WORDS * sizes.candidates)
        stored = read(m, velocities, address(own, push.time - 6), "stored_velocity")
        old = p.stage("old_velocity", lambda first, v: Mux(first, 0, v), first, tap(stored, push.time - 5))
        coast = round_to(p, "coast", scale(p, "kept", old, self.momentum), site["coast"])
        speed = combine(p, "speed", lambda on, a, b: Mux(on, a + b, 0), a_to_f, coast, push)  # G has none
        velocity, velocity_clipped = saturate(p, "velocity", speed, state)
        storing = enable("storing_velocity", a_to_f, velocity.time)
        write(m, velocities, storing, address(target, velocity.time), velocity.value)

        # The α rule, second half: α += move, where move = velocity − pulled. The velocity is ready last, so
        # taking `pulled` from α first saves a cycle.
        alpha_less_pulled = p.stage(
            "alpha_less_pulled", lambda a, b: a - b, p.stored(alpha, pulled.time), pulled
        )
        alpha_plus_move = p.stage("alpha_plus_move", lambda a, b: a + b, alpha_less_pulled, velocity)
        new, new_clipped = saturate(p, "new_alpha", alpha_plus_move, state)
        assert new.time == self.sum_time + WRITE_AFTER_SUM
        move = p.stage("move", lambda velocity, pulled: velocity - pulled, velocity, pulled)
        least, most = self.early_stop, p.register("negative_stop", -self.early_stop)
        large = p.stage("large", lambda on, move: on & ~(less(move, least) & less(most, move)), a_to_g, move)

        # A bit for each candidate records whether it has ever saturated.
        records = memory(m, "records", 1, sizes.first_start)
        record = tap(read(m, records, p.at(origin, new.time - 3), "record"), new.time - 2)
        once = p.stage(
            "clipped_once",
            lambda start, steps, fresh, before, lanes, own: start & (before & ~fresh | lanes | own & steps),
            start,
            stepping,
            fresh,
            record,
            tap(self.lanes_clipped, self.sum_time + LANES_CLIPPED_AFTER_SUM),
            tap(unit.clipped, CONIC_TIME + constraints.CLIPPED_TIME),
        )
        clipped = combine(
            p,
            "clipped",
            lambda once, steps, six, seven, conic, drive, velocity, new: (
                once | seven & conic | steps & (six & drive | velocity | seven & new)
            ),
            once,
            stepping,
            a_to_f,
            a_to_g,
            conic_clipped,
            drive_clipped,
            velocity_clipped,
            new_clipped,
        )
        end = self.sum_time + FINISH_AFTER_SUM
        saturated = any_since(m, p, "any_clipped", clipped, start)
        write(m, records, enable("recording", start, end), p.at(home, end), saturated.value)
        assign(
            m,
            self,
            address=Cat(elements("fetched", ADDRESS_TIME).value, p.at(source, ADDRESS_TIME)),
            summing=p.at(a_to_f, self.sum_time),
            sum_address=address(target, self.sum_time),
            writing=enable("storing_alpha", a_to_g, new.time),
            write_address=address(home, new.time),
            alpha=new.value,
            finished=p.at(start, end),
            moved=any_since(m, p, "any_large", large, start).value,
            is_ellipse=p.at(tap(unit.is_ellipse, CONIC_TIME + constraints.ELLIPSE_TIME), end),
            saturated=saturated.value,
        )
        return m
