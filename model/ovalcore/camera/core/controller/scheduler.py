"""Orders each block's steps so that few wait, and lays the blocks out with the pauses that are left.

The machine detects no hazard: a result is read only when this file knows it to be there.
"""

from dataclasses import dataclass

from .code import Block, Register, Routine, Step
from .instructions import (
    COMMAND_CYCLES,
    FIELDS,
    FORWARDED,
    JUMP_CYCLES,
    TAKEN_CYCLES,
    WRITTEN_AFTER,
    Op,
)

_LONGEST_PAUSE = (1 << FIELDS["pause"]) - 1
_DIVIDER = (Op.DIVIDEND, Op.DIVIDE, Op.QUOTIENT)
_BARRIERS = (Op.COMMAND, Op.RESTART, Op.CLOCK)
_SPANS = {Op.JUMP: JUMP_CYCLES, Op.COMMAND: COMMAND_CYCLES, Op.RETURN: TAKEN_CYCLES}


def _latency(step: Step) -> int:
    if step.op == Op.DIVIDE:
        return step.extra + 1
    return 1 if step.op in FORWARDED else WRITTEN_AFTER.get(step.op, 1)


def _distance(first: Step, second: Step) -> int:
    """The cycles by which `second` must follow `first`, or 0 if they may change places."""
    if first.target is not None and first.target in (second.a, second.b):
        return _latency(first)
    if first.op in _DIVIDER and second.op in _DIVIDER:
        return _latency(first) if first.op == Op.DIVIDE else 1
    ops = {first.op, second.op}
    return int(
        (second.target is not None and second.target in (first.target, first.a, first.b))
        or (Op.STORE in ops and ops <= {Op.LOAD, Op.STORE})
        or (ops == {Op.WRITE} and first.extra == second.extra)
        or (not ops.isdisjoint(_BARRIERS) and ops <= {*_BARRIERS, Op.READ, Op.WRITE, Op.STORE})
        or Op.RESTART in ops
    )


def reorder(block: Block) -> None:
    """In each cycle, takes the step with the longest chain behind it of those that can start."""
    steps = block.all_steps
    followers = {
        step: {later: gap for later in steps[at + 1 :] if (gap := _distance(step, later))}
        for at, step in enumerate(steps)
    }
    chain: dict[Step, int] = {}
    blockers, earliest = dict.fromkeys(steps, 0), dict.fromkeys(steps, 0)
    for step in reversed(steps):
        chain[step] = max([_latency(step), *(gap + chain[later] for later, gap in followers[step].items())])
        for later in followers[step]:
            blockers[later] += 1
    waiting, block.steps, time, writes = list(block.steps), [], 0, set()
    while waiting:
        ready = [
            step
            for step in waiting
            if not blockers[step]
            and earliest[step] <= time
            and not (step.target and time + WRITTEN_AFTER[step.op] in writes)
        ]
        if ready:
            step = max(ready, key=chain.__getitem__)
            waiting.remove(step)
            block.steps.append(step)
            if step.target:
                writes.add(time + WRITTEN_AFTER[step.op])
            for later, gap in followers[step].items():
                blockers[later] -= 1
                earliest[later] = max(earliest[later], time + gap)
            time += _SPANS.get(step.op, 1) - 1
        time += 1


@dataclass
class Line:
    """A word of the ROM. `goal` is the block whose address it holds."""

    step: Step
    goal: Block | None = None
    pause: int = 0


class Layout:
    """Follows the way on which no branch is taken. Any other arrives with every result written."""

    def __init__(self, routines: list[Routine]) -> None:
        self.lines: list[Line] = []
        self._time = self._divided = 0
        self._ready: dict[int, int] = {}
        self._written: dict[int, int] = {}
        self._writes = {0}
        for routine in routines:
            starts = [
                self._block(block, following, routine.link)
                for block, following in zip(routine.blocks, [*routine.blocks[1:], None], strict=True)
            ]
            for block, start, end in zip(routine.blocks, starts, [*starts[1:], self._time], strict=True):
                block.to_next = end - start

    def _block(self, block: Block, following: Block | None, link: Register) -> int:
        if block.branch and block.taken is following:
            block.branch.op, block.taken, block.next = Op(block.branch.op ^ 1), block.next, block.taken
        lines = [Line(step, block.next if step.links else None) for step in block.steps]
        if block.branch:
            lines.append(Line(block.branch, block.taken))
        if block.callee:
            lines.append(Line(Step(Op.JUMP), block.callee.blocks[0]))
        elif block.next is None:
            lines.append(Line(Step(Op.RETURN, a=link)))
        elif block.next is not following:
            lines.append(Line(Step(Op.JUMP), block.next))
        start, block.address = self._time, len(self.lines)
        for line in lines:
            time = self._issue(line, TAKEN_CYCLES if line.step is block.branch else _SPANS.get(line.step.op))
            if line is lines[0]:
                start, block.address = time, len(self.lines) - 1
            if line.step is block.branch:
                block.to_taken = time + TAKEN_CYCLES - start
        return start

    def _issue(self, line: Line, leaves_for: int | None) -> int:
        step = line.step
        time = max([self._time, *(self._ready.get(source.number, 0) for source in step.sources)])
        if step.op == Op.QUOTIENT:
            time = max(time, self._divided)
        if leaves_for:
            time = max(time, max(self._writes) - leaves_for)
        if step.target:
            number, delay = step.target.number, WRITTEN_AFTER[step.op]
            while time + delay in self._writes or time + delay < self._written.get(number, 0):
                time += 1
            self._ready[number], self._written[number] = time + _latency(step), time + delay
            self._writes = {each for each in self._writes if each > time} | {time + delay}
        if step.op == Op.DIVIDE:
            self._divided = time + _latency(step)
        for _ in range(time - self._time):
            if self.lines[-1].pause == _LONGEST_PAUSE or self.lines[-1].step.op in _SPANS:
                self.lines.append(Line(Step(Op.WAIT)))
            else:
                self.lines[-1].pause += 1
        self.lines.append(line)
        self._time = time + _SPANS.get(step.op, 1)
        return time
