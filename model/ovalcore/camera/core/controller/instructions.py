"""The controller's instructions, and the cycles that each takes."""

from enum import IntEnum, auto

# The bits of an instruction, from the lowest. `pause` is the idle cycles before the next one in the ROM.
FIELDS = {"op": 5, "target": 13, "a": 7, "immediate": 1, "pause": 3, "b": 24}
REGISTER_BITS = FIELDS["a"]  # register 0 is never written, and holds 0
DEVICE_BITS = 8
LEAST_WORD, MOST_WORD = -(1 << 31), (1 << 31) - 1


class Op(IntEnum):
    """The register `target` = a OP b, unless a comment says otherwise. `n` is the bits above `target`'s."""

    ADD = 0
    SUBTRACT = auto()
    AND = auto()
    OR = auto()
    XOR = auto()
    SHIFT_LEFT = auto()
    SHIFT_OUT = auto()  # to the left, where losing bits is no overflow
    SHIFT_RIGHT = auto()
    # Among the next eight, the last bit gives the opposite and the one before it equality.
    LESS = auto()
    NOT_LESS = auto()
    EQUAL = auto()
    NOT_EQUAL = auto()
    IF_LESS = auto()  # these go on at `target`
    IF_NOT_LESS = auto()
    IF_EQUAL = auto()
    IF_NOT_EQUAL = auto()
    MIN = auto()
    MAX = auto()
    MULTIPLY = auto()  # the whole product, shifted right by n
    DIVIDEND = auto()  # the top bits of a are the low bits of the next dividend
    DIVIDE = auto()  # a is its high bits and b the divisor; finds `target` bits, all ones if a >= b
    QUOTIENT = auto()  # those bits, AND b
    LOAD = auto()  # from the scratch memory at a + b
    STORE = auto()  # b, at a + `target`
    READ = auto()  # the device word b
    WRITE = auto()  # b, to the device word `target`
    COMMAND = auto()  # likewise, and waits until the device is done
    JUMP = auto()  # to `target`
    RETURN = auto()  # to a
    CLOCK = auto()  # the cycles since RESTART, less those in which a command was waited for
    RESTART = auto()
    WAIT = auto()  # only pauses


FORWARDED = (Op.ADD, Op.SUBTRACT, Op.AND, Op.OR, Op.XOR)  # the very next instruction can use their results
COMPARISONS = (Op.LESS, Op.NOT_LESS, Op.EQUAL, Op.NOT_EQUAL)
BRANCHES = (Op.IF_LESS, Op.IF_NOT_LESS, Op.IF_EQUAL, Op.IF_NOT_EQUAL)
SHIFTS = (Op.SHIFT_LEFT, Op.SHIFT_OUT, Op.SHIFT_RIGHT)
# Cycles from an instruction to the writing of its result. There is one write in a cycle.
WRITTEN_AFTER = {
    **dict.fromkeys((*FORWARDED, *SHIFTS, *COMPARISONS, Op.MIN, Op.MAX, Op.QUOTIENT, Op.CLOCK), 2),
    Op.READ: 3,
    Op.LOAD: 4,
    Op.MULTIPLY: 5,
}
# Cycles to the next instruction, where that is not one and the pause. RETURN is a branch that is taken.
JUMP_CYCLES, COMMAND_CYCLES, TAKEN_CYCLES = 2, 3, 4


def fits(value: int, bits: int) -> bool:
    return -(1 << bits - 1) <= value < 1 << bits - 1


def encode(fields: list[int]) -> int:
    word = 0
    for value, bits in reversed([*zip(fields, FIELDS.values(), strict=True)]):
        word = word << bits | value % (1 << bits)
    return word
