"""Makes simulated RAMs as unkind as `no_rw_check` lets real ones be."""

import re

from ovalcore.errors import ToolError

_UNCHECKED = re.compile(r"\(\* [^*]*\bno_rw_check\b[^*]*\*\)\s+reg (?:signed )?(?:\[\d+:0\] )?(\w+) \[")
_ADDRESS = r"((?:[^][]|\[[^][]*\])+)"  # which may hold slices


def spoil_collisions(verilog: str) -> str:
    """In each RAM with that attribute, a word that is read in the cycle that it is written comes inverted.

    No line moves, so messages and coverage still point into the generated file.
    """
    return re.sub(r"^module .*?^endmodule", lambda module: _spoilt(module[0]), verilog, flags=re.M | re.S)


def _spoilt(module: str) -> str:
    for name in _UNCHECKED.findall(module):
        write = rf"(?:if \((.+)\)\s+)?(?<![\w.]){name}\[{_ADDRESS}\](?:\s*\[[\d:]+\])?\s+<= "
        writes = [(enable or "1", " ".join(address.split())) for enable, address in re.findall(write, module)]

        def spoil(read: re.Match[str], writes: list[tuple[str, str]] = writes) -> str:
            word, address = " ".join(read[0].split()), " ".join(read[1].split())
            collides = " || ".join(
                f"({enable}) && {{{written}}} == {{{address}}}" for enable, written in writes
            )
            return f"({collides} ? ~{word} : {read[0]})"

        module, reads = re.subn(
            rf"(?<![\w.]){name}\[{_ADDRESS}\](?!(?:\s*\[[\d:]+\])?\s+<?= )", spoil, module
        )
        if not (writes and reads):
            raise ToolError(f"cannot find how the RAM {name} in {module.split()[1]} is written and read")
    return module
