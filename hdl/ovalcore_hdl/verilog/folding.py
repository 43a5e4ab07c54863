"""Shortens Yosys's Verilog, with the same logic. The file needs each step to stay within its limit."""

import re
import textwrap

from .netlist import IDENTIFIER, TIME_ZERO, Definition, is_temporary, mentions, substituted

_PROCESS = re.compile(
    rf"always @\* begin\n  if \({TIME_ZERO}\) begin end\n(  ({IDENTIFIER}) = .*)\nend", re.S
)
_OPERAND = rf"(?:{IDENTIFIER}(?:\[[\d:]+\])?|\d+'\w+)"
_LONE_STATEMENT = re.compile(r" begin\n +([^\n]*;)\n( *)end(?: (else)|$)", re.M)
_REPEATS = re.compile(rf"(?<=[{{,] )({_OPERAND})(?:, \1){{2,}}(?=,| \}})")


def fold(module: Definition) -> None:
    while _merge_repeats(module):
        pass
    _clock_processes(module)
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


def _shortened(text: str) -> str:
    """A sign extension becomes a replication, and a lone statement loses its `begin` and `end`."""
    text = _REPEATS.sub(lambda at: f"{{{at[0].count(', ') + 1}{{{at[1]}}}}}", text)
    return _LONE_STATEMENT.sub(lambda at: f" {at[1]}" + (f"\n{at[2]}else" if at[3] else ""), text)
