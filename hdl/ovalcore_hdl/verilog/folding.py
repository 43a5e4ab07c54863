"""Folds Yosys's one operator a line into expressions and clocked statements, with the same logic.

Verilog takes an operator's width from its surroundings, so an expression moves only where that cannot change.
"""

import re
import textwrap

from .netlist import IDENTIFIER, TIME_ZERO, Definition, is_temporary, mentions, substituted

_PROCESS = re.compile(
    rf"always @\* begin\n  if \({TIME_ZERO}\) begin end\n(  ({IDENTIFIER}) = .*)\nend", re.S
)
_OPERAND = rf"(?:{IDENTIFIER}(?:\[[\d:]+\])?|\d+'\w+)"
_WORD = rf"(?:\$signed\()?(?:{_OPERAND}|\{{[^{{}}]*\}})\)?"
_TEST = re.compile(rf"[|&^!] {_WORD}|{_WORD} (?:[=!<>]=|[<>]) {_WORD}")
_GATE = re.compile(rf"~ ({_OPERAND})|({_OPERAND}) [&|^] ({_OPERAND})")
_CONDITION = re.compile(rf"(?<=if \(){IDENTIFIER}(?=\))")
_SELECTOR = re.compile(rf"^{IDENTIFIER}(?= \? )")
_WHOLE_ASSIGNMENT = re.compile(rf"^( *({IDENTIFIER}) <?= )({IDENTIFIER});$", re.M)
_LONE_STATEMENT = re.compile(r" begin\n +([^\n]*;)\n( *)end(?: (else)|$)", re.M)
_REPEATS = re.compile(rf"(?<=[{{,] )({_OPERAND})(?:, \1){{2,}}(?=,| \}})")


def fold(module: Definition) -> None:
    while _merge_repeats(module):
        pass
    _clock_processes(module)
    _inline(module)
    module.edit(_shortened)


def _temporaries(module: Definition) -> dict[str, str]:
    return {
        name: net.value
        for name, net in module.nets.items()
        if is_temporary(name) and net.kind == "wire" and net.value and not net.direction
    }


def _merge_repeats(module: Definition) -> bool:
    """Amaranth builds an expression again for each use."""
    first: dict[tuple[int, str], str] = {}
    repeats: dict[str, str] = {}
    for name, value in _temporaries(module).items():
        if (original := first.setdefault((module.nets[name].width, value), name)) != name:
            repeats[name] = original
            del module.nets[name]
    module.edit(lambda text: substituted(text, repeats))
    return bool(repeats)


def _clock_processes(module: Definition) -> None:
    """Moves each process that only works out a register's next value under that register's clock."""
    counts = module.mention_counts()
    readers = {update.text.partition(" <= ")[2][:-1]: update for update in module.updates}
    for statement in list(module.statements):
        if not (found := _PROCESS.fullmatch(statement)) or not is_temporary(name := found[2]):
            continue
        update = readers.get(name)
        if update and counts[name] == mentions(statement).count(name) + 1 and not module.nets[name].direction:
            text = re.sub(rf"(?m)^( *{re.escape(name)}(?:\[[\d:]+\])?) = ", r"\1 <= ", found[1])
            text = substituted(textwrap.dedent(text), {name: update.register})
            update.text = text.removeprefix(f"{update.register} <= {update.register};\n")
            module.statements.remove(statement)
            del module.nets[name]


def _inline(module: Definition) -> None:
    """Replaces a temporary that is read once by its expression."""
    nets, counts = module.nets, module.mention_counts()
    gates = {name for name, net in nets.items() if net.width == 1 and _is_gate(module, net.value)}
    bits = gates | {name for name, net in nets.items() if net.width == 1 and _TEST.fullmatch(net.value)}
    movable = {name for name in _temporaries(module) if counts[name] == 1}
    done: set[str] = set()

    def take(name: str) -> str:
        expand(name)
        movable.remove(name)
        return nets.pop(name).value

    def bit(name: str) -> str:
        """As an operand, in a place that is one bit wide."""
        if name not in movable or name not in bits:
            return name
        value = take(name)
        return value if re.fullmatch(rf"~ {_OPERAND}", value) else f"({value})"

    def fits(name: str, target: str) -> bool:
        # Yosys names a multiplier after its product's wire, which the floorplan needs. Lint's waiver for
        # a bit that is picked by a shift needs a wire too.
        stays = name not in movable or re.search(r" (\*|>>) ", nets[name].value)
        return not stays and nets[name].width == nets[target].width

    def expand(name: str) -> None:
        if name in done:
            return
        done.add(name)
        net = nets[name]
        if fits(net.value, name):
            net.value = take(net.value)
        elif name in gates:
            operands = [operand for operand in mentions(net.value) if f"{operand}[" not in net.value]
            net.value = substituted(net.value, {operand: bit(operand) for operand in operands})
            net.value = re.sub(r"^~ (~ .*)", r"~(\1)", net.value)
        else:
            net.value = _SELECTOR.sub(lambda found: bit(found[0]), net.value)

    def in_statement(text: str) -> str:
        text = _CONDITION.sub(lambda at: take(at[0]) if at[0] in movable and at[0] in bits else at[0], text)
        return _WHOLE_ASSIGNMENT.sub(
            lambda at: f"{at[1]}{take(at[3])};" if at[2] in nets and fits(at[3], at[2]) else at[0], text
        )

    for name in list(nets):
        if name in nets:
            expand(name)
    for update in module.updates:
        update.text = in_statement(update.text)
    module.statements = list(map(in_statement, module.statements))


def _is_gate(module: Definition, value: str) -> bool:
    """Whether it is a bitwise operator on single bits."""

    def is_bit(operand: str) -> bool:
        net = module.nets.get(operand)
        return net.width == 1 if net else bool(re.fullmatch(r".*\[\d+\]|1'\w+", operand))

    found = _GATE.fullmatch(value)
    return found is not None and all(map(is_bit, filter(None, found.groups())))


def _shortened(text: str) -> str:
    text = _REPEATS.sub(lambda at: f"{{{at[0].count(', ') + 1}{{{at[1]}}}}}", text)
    text = _LONE_STATEMENT.sub(lambda at: f" {at[1]}" + (f"\n{at[2]}else" if at[3] else ""), text)
    return re.sub(r"(?<![\w$])([~!]) (?=[\\\w({])", r"\1", text)
