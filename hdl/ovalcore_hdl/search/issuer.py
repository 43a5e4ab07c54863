"""Issues rounds of jobs, so that one candidate's update hides behind the rows of the others."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import Component, In, Out

from ovalcore.config import Config
from ovalcore.contract.keys import MOST_PASSES
from ovalcore.contract.settings import decay_gain
from ovalcore.contract.sites import LAMBDA_GUARD
from ovalcore.core.timing.units import PAUSE

from ..arithmetic import count_down, less
from ..contract.sizes import Sizes
from ..pipeline import Pipeline, strobe, tap


class Issuer(Component):
    """A job is not issued until the same candidate's job in the round before has `retired`.

    After a round in which nothing `moved`, the round that has already begun is the last. The batch's
    settings must be steady from two cycles after `start` for as long as it is `issuing`.
    """

    def __init__(self, config: Config) -> None:
        self._config, sizes = config, Sizes(config)
        fine = sizes.lam.width + LAMBDA_GUARD
        ports = {
            "start": In(1),  # starts a batch
            "width": In(sizes.jobs),  # the jobs in a round; steady
            "rounds": In(range(MOST_PASSES + 1)),  # the most rounds; steady
            "cycles": In(sizes.cycles),  # from one job to the next; steady
            "first_lambda": In(fine),  # λ of the first round, with LAMBDA_GUARD more fraction bits; steady
            "floor": In(fine),  # the least λ, likewise; steady
            "decay": In(config.gain_bits),  # the share of λ that each round takes away; steady
            "from_start": In(1),  # `decay` has the binary point of the passes from a start; steady
            "issue": Out(1),  # pulses for each job
            "index": Out(sizes.jobs),  # its place in the round, with `issue`
            "first": Out(1),  # it is in the first round, with `issue`
            "ends_round": Out(1),  # it is the last of its round, with `issue`
            "lam": Out(sizes.lam),  # its λ, with `issue`
            "issuing": Out(1),  # high from the cycle after `start` until the last `issue`
            "retired": In(1),  # pulses when one of the batch's jobs has written its α
            "finished": In(1),  # pulses at the end of each of them
            "moved": In(1),  # that job moved its candidate, with `finished`
        }
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = Pipeline(m)
        issuing = self.issuing
        wait = Signal(self.cycles.shape(), reset_less=True)
        rounds_left = Signal(self.rounds.shape(), reset_less=True)
        credits, returning = (
            Signal(self.width.shape(), name=n, reset_less=True) for n in ("credits", "returning")
        )
        any_moved, still = Signal(reset_less=True), Signal(reset_less=True)

        # These may lag by a cycle or two, because jobs are at least 8 cycles apart.
        last_index = p.register("last_index", self.width - 1)
        ends_round = p.register("ends_round", self.index == last_index)
        m.d.comb += self.ends_round.eq(ends_round)
        last_round = p.register("last_round", rounds_left == 1)
        between_rounds = p.register("between_rounds", self.index == 0)
        stops, is_due = still & between_rounds, less(wait, 2)

        count_down(m, wait, self.issue, self.cycles, self.issue | ~is_due)
        m.d.sync += [
            self.issue.eq(issuing & ~self.issue & is_due & (credits != 0) & ~stops),
            credits.eq(credits + Cat(self.retired ^ self.issue, self.issue & ~self.retired).as_signed()),
        ]
        with m.If(self.issue):
            m.d.sync += self.index.eq(Mux(ends_round, 0, self.index + 1))
            with m.If(ends_round):
                m.d.sync += self.first.eq(0)
        with m.If(issuing & Mux(self.issue, ends_round & last_round, stops)):
            m.d.sync += issuing.eq(0)
        with m.If(self.finished):
            m.d.sync += [returning.eq(returning + 1), any_moved.eq(any_moved | self.moved)]
            with m.If(returning == last_index):
                m.d.sync += [returning.eq(0), any_moved.eq(0), still.eq(still | ~(any_moved | self.moved))]
        with m.If(self.start):
            m.d.sync += [
                issuing.eq(1),
                self.first.eq(1),
                wait.eq(PAUSE + 1),
                returning.eq(0),
                any_moved.eq(0),
                still.eq(0),
            ]
        with m.If(loads := p.at(strobe(self.start), 2)):
            m.d.sync += credits.eq(self.width)
        count_down(m, rounds_left, loads, self.rounds, self.issue & ends_round)

        self._shrink_lambda(m, p, between_rounds)
        return m

    def _shrink_lambda(self, m: Module, p: Pipeline, between_rounds: Value) -> None:
        """A round is long enough to multiply by the decay a bit at a time."""
        fine, bits = Signal.like(self.first_lambda, name="fine", reset_less=True), len(self.decay)
        product = Signal(len(fine) + bits, reset_less=True)
        steps = Signal(bits, reset_less=True)
        with m.If(p.register("round_begun", self.issue & between_rounds)):
            m.d.sync += [product.eq(self.decay), steps.eq(-1)]
        with m.Elif(steps[0]):
            high = product[bits:] + Mux(product[0], fine, 0)
            m.d.sync += [product.eq(Cat(product[1:bits], high)), steps.eq(steps[1:])]
        lost = p.register(
            "lost", Mux(self.from_start, product[bits:], product[decay_gain(self._config).fraction :])
        )
        shrunk = p.register("shrunk", (fine - lost)[: len(fine)])

        following = p.stage(
            "following", lambda shrunk: Mux(self.first, self.first_lambda, shrunk), tap(shrunk)
        )
        low = p.stage("too_low", lambda value: less(value, self.floor), following)
        following = p.stage("floored", lambda low, value: Mux(low, self.floor, value), low, following)
        with m.If(self.issue & between_rounds):
            m.d.sync += fine.eq(following.value)
        m.d.comb += self.lam.eq(Mux(between_rounds, following.value, fine)[LAMBDA_GUARD:])
