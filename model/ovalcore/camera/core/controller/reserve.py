"""The longest way from a place in the ROM to the end of `run`, if every later check finds that time is short.

So the last check that lets a program go on has counted all that follows it.
"""

from .code import Block, Cost, ProgramError, Routine


def _sum(*costs: Cost) -> Cost:
    keys = dict.fromkeys(key for cost in costs for key in cost)
    return {key: sum(cost.get(key, 0) for cost in costs) for key in keys}


def most(*costs: dict) -> dict:
    """No less than any of them, whatever the attributes hold."""
    keys = dict.fromkeys(key for cost in costs for key in cost)
    return {key: max(cost.get(key, 0) for cost in costs) for key in keys}


def _product(first: Cost, second: Cost, where: str) -> Cost:
    for factor, other in ((first, second), (second, first)):
        if set(factor) <= {None}:
            return {key: cycles * factor.get(None, 0) for key, cycles in other.items()}
    raise ProgramError(
        f"{where}: both the rounds of this loop and their cycles vary, so it must check the time"
    )


class _Ways:
    """`counted` are the loops whose rounds are in the sum already, and `loop` is one to go round once."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, ...], Cost | None] = {}
        self._open: set[tuple[object, ...]] = set()

    def leaving(
        self, block: Block, counted: frozenset[Block], loop: Block | None, *, late: bool = True
    ) -> Cost | None:
        inside = _sum(*(step.waits for step in block.steps))
        if block.callee:
            inside = _sum(inside, self._entering(block.callee.blocks[0], frozenset(), None) or {})
        ways = []
        for goal, cycles in [(block.taken, block.to_taken)] * bool(block.taken) + [
            (block.next, block.to_next)
        ]:
            if late and block.late and goal is not block.late:
                continue
            rest: Cost | None = {}
            if goal is not None:
                rest = self._entering(goal, counted.intersection(goal.loops), loop)
            if rest is not None:
                ways.append(_sum(inside, {None: cycles}, rest))
        return most(*ways) if ways else None

    def _entering(self, block: Block, counted: frozenset[Block], loop: Block | None) -> Cost | None:
        if block is loop:
            return {}
        if block in counted or (loop and loop not in block.loops):
            return None
        if block in block.loops and not block.where:  # `run` starts again
            return {}
        key = (block, counted, loop)
        if key in self._open:
            where = block.loops[-1].where
            raise ProgramError(f"{where}: this loop must check the time, or say how often it repeats")
        if key not in self._known:
            self._open.add(key)
            rounds: Cost = {}
            if block.repeats is not None:
                rounds = _product(block.repeats, self.leaving(block, frozenset(), block) or {}, block.where)
                counted |= {block}
            rest = self.leaving(block, counted, loop)
            self._known[key] = None if rest is None else _sum(rounds, rest)
            self._open.remove(key)
        return self._known[key]


def reserves(main: Routine, sites: int) -> list[dict[str | None, int]]:
    """For each site that asks, from the start of its block, by the names of the attributes."""
    ways, found = _Ways(), {}
    for block in main.blocks:
        for site in block.sites:
            cost = ways.leaving(block, frozenset(), None, late=False) or {}
            found[site] = {key.name if key else None: cycles for key, cycles in cost.items() if cycles}
    return [found.get(site, {}) for site in range(sites)]
