"""Refuses a routine that may read an unset variable, and rids the others of needless blocks and steps."""

from collections import Counter
from typing import Any

from .code import ZERO, Block, ProgramError, Register, Routine, Step
from .instructions import SHIFTS, Op

_NOT_REPEATABLE = (Op.LOAD, Op.READ, Op.QUOTIENT, Op.CLOCK)


def optimise(routine: Routine) -> None:
    _tidy(routine)
    _refuse_unset(routine)
    for _ in range(2):
        _write_in_place(routine)
        _propagate(routine)
        _drop_dead(routine)
    _tidy(routine)


def live_after(routine: Routine) -> dict[Block, set[Register]]:
    """The routine's own registers that may yet be read at the end of each block."""
    reads: dict[Block, set[Register]] = {}
    for block in routine.blocks:
        reads[block] = set()
        for step in reversed(block.all_steps):
            step_back(reads[block], step)
    writes = {block: {step.target for step in block.steps} for block in routine.blocks}
    after: dict[Block, set[Register]] = {block: set() for block in routine.blocks}
    changed = True
    while changed:
        changed = False
        for block in reversed(routine.blocks):
            live = set().union(*(reads[each] | after[each] - writes[each] for each in block.successors))
            changed |= live != after[block]
            after[block] = live
    return after


def step_back(live: set[Register], step: Step) -> None:
    if step.target:
        live.discard(step.target)
    live.update(source for source in step.sources if not source.shared)


def _refuse_unset(routine: Routine) -> None:
    live = live_after(routine)[routine.blocks[0]]
    for step in reversed(routine.blocks[0].all_steps):
        step_back(live, step)
    for step in (step for block in routine.blocks for step in block.all_steps):
        for source in live.intersection(step.sources):
            raise ProgramError(f"{step.where}: {source.name} may be read before it is set")


def _entries(routine: Routine) -> Counter[Block]:
    return Counter(each for block in routine.blocks for each in block.successors)


def _tidy(routine: Routine) -> None:
    """Skips empty blocks, drops those that are never reached, and joins those that always run in turn."""

    def beyond(block: Block | None) -> Block | None:
        while block and block.next and not (block.all_steps or block.sites or block in block.loops):
            block = block.next
        return block

    reached, waiting = set(), [routine.blocks[0]]
    while waiting:
        if (block := waiting.pop()) not in reached:
            reached.add(block)
            block.taken, block.next, block.late = map(beyond, (block.taken, block.next, block.late))
            waiting += block.successors
    routine.blocks = [block for block in routine.blocks if block in reached]
    entries = _entries(routine)
    for block in routine.blocks:
        while block in reached and (then := block.next) and not (block.branch or block.callee):
            if entries[then] > 1 or then.loops != block.loops:
                break
            reached.remove(then)
            vars(block).update(
                {name: getattr(then, name) for name in ("branch", "taken", "next", "callee", "late")}
            )
            block.steps += then.steps
            block.sites += then.sites
    routine.blocks = [block for block in routine.blocks if block in reached]


def _write_in_place(routine: Routine) -> None:
    """A result that is only moved to a variable goes there at once."""
    uses = Counter(source for block in routine.blocks for step in block.all_steps for source in step.sources)
    for block in routine.blocks:
        for move in [step for step in block.steps if step.is_move]:
            if not isinstance(move.b, Register) or move.b.name or uses[move.b] != 1:
                continue
            for step in reversed(block.steps[: block.steps.index(move)]):
                if step.target is move.b:
                    step.target = move.target
                    block.steps.remove(move)
                    break
                if move.target in (step.target, step.a, step.b):
                    break


def _propagate(routine: Routine) -> None:
    """Reads originals in place of their copies, and works nothing out twice."""
    entries = _entries(routine)
    inherited: dict[Block, dict[Any, Any]] = {}
    for block in routine.blocks:
        known = inherited.get(block, {})  # what a register is a copy of, and which holds an operation
        for step in block.all_steps:
            a = known.get(step.a, step.a)
            step.a = a if isinstance(a, Register) else step.a
            step.b = known.get(step.b, step.b)
            if (target := step.target) is None:
                continue
            operation = (step.op, step.a, step.b, step.extra)
            if operation in known and not step.links:
                step.op, step.a, step.b, step.extra = Op.ADD, ZERO, known[operation], 0
            if target.name:  # only a variable is written twice
                known = {
                    key: value
                    for key, value in known.items()
                    if target is not value and target not in (key if isinstance(key, tuple) else (key,))
                }
            if target in step.sources or step.links:
                continue
            if step.is_move:
                known[target] = step.b
            elif step.op not in _NOT_REPEATABLE:
                known[operation] = target
        for each in block.successors:
            if entries[each] == 1 and not block.callee:
                inherited[each] = dict(known)


def _may_raise(step: Step) -> bool:
    """In plain Python too, so it stays even if its result is not used."""
    return step.op == Op.LOAD or (step.op in SHIFTS and not (isinstance(step.b, int) and 0 <= step.b < 32))


def _drop_dead(routine: Routine) -> None:
    for block, live in live_after(routine).items():
        kept = []
        for step in reversed(block.all_steps):
            if step.target is None or step.target.shared or step.target in live or _may_raise(step):
                step_back(live, step)
                kept.append(step)
        block.steps = [step for step in reversed(kept) if step is not block.branch]
