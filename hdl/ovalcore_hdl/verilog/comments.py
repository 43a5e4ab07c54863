"""Writes a docstring as a Verilog comment, in ASCII, which every tool can read."""

import re
import unicodedata

_SIGNS = {"−": "-", "–": "-", "×": "*", "·": "*", "²": "^2", "ᵀ": "^T", "±": "+-", "≤": "<=", "≥": ">="}
_SPELLED = str.maketrans(_SIGNS | {"√": "sqrt ", "∇": "grad "})
# Tools take a comment that starts with one of these for a directive.
_DIRECTIVE = re.compile(r"(?i)(verilator|synthesis|synopsys|pragma|altera|exemplar|xilinx|cadence)")


def comment(text: str) -> str:
    plain = re.sub(r"[^\x00-\x7f]", _named, text.translate(_SPELLED))
    lines = (line.strip() for line in plain.splitlines())
    return "".join(f"// {'... ' * bool(_DIRECTIVE.match(line))}{line}".rstrip() + "\n" for line in lines)


def _named(found: re.Match[str]) -> str:
    """α is alpha, Φ is Phi, and xα is x alpha."""
    word = unicodedata.name(found[0], "?").split()[-1].replace("LAMDA", "LAMBDA")
    word = word.capitalize() if found[0].isupper() else word.lower()
    return " " * found.string[found.start() - 1 : found.start()].isalnum() + word
