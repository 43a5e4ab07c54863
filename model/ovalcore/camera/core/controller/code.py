"""A program on its way to the ROM: blocks of steps, on registers that have no numbers yet."""

from dataclasses import dataclass, field

from .instructions import Op


class ProgramError(Exception):
    """What the compiler refuses. The message begins with a file and a line."""


@dataclass(eq=False)
class Register:
    name: str = ""
    shared: bool = False  # it outlives its routine, as an attribute does
    number: int = -1


ZERO = Register("zero", shared=True, number=0)
Cost = dict[Register | None, int]  # cycles for each unit of an attribute, and under None the rest


@dataclass(eq=False)
class Step:
    op: Op
    target: Register | None = None
    a: Register = ZERO
    b: Register | int = 0
    extra: int = 0  # an offset, a device's address, a shift or a count of bits
    where: str = ""
    waits: Cost = field(default_factory=dict)
    links: bool = False  # b is to be the address at which its block goes on

    @property
    def sources(self) -> list[Register]:
        return [each for each in (self.a, self.b) if isinstance(each, Register) and each is not ZERO]

    @property
    def is_move(self) -> bool:
        return self.op == Op.ADD and self.a is ZERO and not self.links


@dataclass(eq=False)
class Block:
    """After its steps it goes to `taken` if `branch` holds, and else by way of `callee` to `next`."""

    steps: list[Step] = field(default_factory=list)
    branch: Step | None = None
    taken: "Block | None" = None
    next: "Block | None" = None
    callee: "Routine | None" = None
    loops: tuple["Block", ...] = ()  # the heads of those that it is in
    repeats: Cost | None = None  # of a head: how often its loop may go round
    where: str = ""
    sites: list[int] = field(default_factory=list)  # which ask for the cycles from here to the end
    late: "Block | None" = None  # where it goes when those are too many
    # The scheduler's: cycles from its first instruction to that of `taken` and of `next`.
    address: int = -1
    to_taken: int = 0
    to_next: int = 0

    @property
    def successors(self) -> list["Block"]:
        return [each for each in (self.taken, self.next) if each]

    @property
    def all_steps(self) -> list[Step]:
        return [*self.steps, self.branch] if self.branch else self.steps


@dataclass(eq=False)
class Routine:
    blocks: list[Block] = field(default_factory=list)
    link: Register = field(default_factory=lambda: Register(shared=True))
