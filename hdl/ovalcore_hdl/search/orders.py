"""What a sequencer can ask of the network and of the scalar unit."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from amaranth import Module, Signal
from amaranth.lib.wiring import In, Out, Signature

from ovalcore.config import Config
from ovalcore.core.scheduling.scalar.routines import Routine, routines

# The kinds of batch. The last three are in the `fast` profile only.
#   STAGE    a stage's passes            DRAWS    ranks a round of draws
#   RANK     ranks its candidates        CIRCLE   shows the scalar unit the best circle
#   SURVEY   counts the winner's points  OUTLINE  sums the winner's points by sector
#   PROBING  sums X Xᵀ and the drive for a settling step
STAGE, RANK, SURVEY, PROBING, DRAWS, CIRCLE, OUTLINE = range(7)


def order_signature() -> Signature:
    """A batch of jobs. All but the two strobes are steady from `start` until the batch is done."""
    ports = {
        "begins": Out(1),  # pulses as a frame begins, and as its search does after a start has failed
        "start": Out(1),  # starts a batch
        "batch": Out(3),  # its kind
        "stage": Out(2),  # the number of the stage
        "round": Out(2),  # of draws: FIRST, GUIDED or LOCAL
        "quick": Out(1),  # the round is the short one that an early stop tries first
        "cut_short": Out(1),  # the search has stopped early, so the last stage has only its leader
        "from_start": Out(1),  # the only stage has only the start, and every job sees the whole frame
        "view": Out(1),  # of the winner
        "whole": Out(1),  # a survey or the probes see the whole frame, and not the sample
        "last_step": Out(1),  # they are those of the last settling step; stands until the next survey
        "all_octants": Out(1),  # the probes take points from the sparse octants too
    }
    return Signature(ports)


def frame_signature() -> Signature:
    """A frame's way through a sequencer."""
    ports = {
        "loaded": In(1),  # a whole frame waits in the buffer
        "take": Out(1),  # pulses as the sequencer takes it
        "busy": Out(1),  # high from `take` until `published`
        "way": Out(2),  # how the answer came, as a `Way`; with `publish`
        "publish": Out(1),  # the result is complete; high until `published`
        "published": In(1),  # pulses once the result port has it
    }
    return Signature(ports)


def turn_signature() -> Signature:
    """A context's turn at searching. With only one context, it is never asked for."""
    ports = {
        "asks": Out(1),  # pulses to join the queue
        "granted": In(1),  # pulses as the turn begins
        "frees": Out(1),  # pulses to end it
    }
    return Signature(ports)


class Machine:
    """A state machine with a flip-flop for each state, which keeps its logic shallow. It starts `idle`.

    A transition may raise a strobe for the next cycle. The caller lowers the strobes by default.
    """

    def __init__(self, m: Module, name: str, config: Config, order: Any, routine: Any) -> None:
        self._m, self._name, self._routines, self._order, self._routine = (
            m,
            name,
            routines(config),
            order,
            routine,
        )
        self._flags: dict[str, Signal] = {}
        self._present, self._shares = "idle", config.contexts > 1
        self._queues: list[tuple[str, Any, Callable[[], None]]] = []

    @contextmanager
    def state(self, name: str, condition: Any = 1) -> Iterator[None]:
        self._present = name
        with self._m.If(self._flag(name) & condition):
            yield

    def go(self, state: str, strobe: Signal | None = None, *sets: Any) -> None:
        self._m.d.sync += [self._flag(self._present).eq(0), self._flag(state).eq(1), *sets]
        if strobe is not None:
            self._m.d.sync += strobe.eq(1)

    def launch(self, state: str, batch: int, *sets: Any) -> None:
        self.go(state, self._order.start, self._order.batch.eq(batch), *sets)

    def compute(self, state: str, routine: Routine) -> None:
        self.go(state, self._routine.start, self._routine.number.eq(self._routines.index(routine)))

    def in_turn(self, queue: str, turn: Any, go_on: Callable[[], None]) -> None:
        """Makes the transition `go_on` once this context has the `turn`. It waits in the state `queue`."""
        if self._shares:
            self.go(queue, turn.asks)
            self._queues.append((queue, turn.granted, go_on))
        else:
            go_on()

    def add_queues(self) -> None:
        """Adds the states of `in_turn`. It is called last, outside any other state."""
        for queue, granted, go_on in self._queues:
            with self.state(queue, granted):
                go_on()

    def _flag(self, state: str) -> Signal:
        if state not in self._flags:
            self._flags[state] = Signal(name=f"{self._name}_in_{state}", init=state == "idle")
        return self._flags[state]
