"""The docs' tables of presets, made from routed.toml.

`python -m ovalcore_cli.synth.tables README.md docs/core.md` rewrites the table under each line
`<!-- presets: choice -->` or `<!-- presets: sizes -->` in those files.
"""

import re
import sys
from pathlib import Path
from typing import Any

from ovalcore.config import Config
from ovalcore.core.timing.latency import Way, latency, longest_course

from .routed import records

_POINTS = 100
_PURPOSES = {
    "default": "Points, at the highest rate",
    "small": "Points, on a small part",
    "tiny": "Points, in the least logic that searches",
    "lpnn": "Points, by the paper's five rules alone",
    "paper": "Studying the paper's own constants",
    "tracker": "An eye, in pictures of up to 752 × 480",
    "pupil": "An eye, in pictures of up to 1280 × 1024",
    "camera": "Every ellipse in pictures of up to 1280 × 1024",
}
_COLUMNS = {
    "choice": ("Preset", "Pick it for", "ECP5", "LUT", "Routed clock"),
    "sizes": ("Preset", "ECP5", "Grade", "LUT", "FF", "Multipliers", "Block RAM", "Routed clock", "Cycles"),
}
_MARKED_TABLE = re.compile(r"^(<!-- presets: (\w+) -->\n)(?:\|.*\n)*", re.MULTILINE)


def with_tables(page: str) -> str:
    """The Markdown text, with each marked table brought up to date."""
    return _MARKED_TABLE.sub(lambda found: found[1] + _table(_COLUMNS[found[2]]), page)


def _table(columns: tuple[str, ...]) -> str:
    presets = [_cells(name, record) for name, record in records().items()]
    heading, *rows = [columns, *([cells[column] for column in columns] for cells in presets)]
    rule = "|---" * len(columns) + "|\n"
    return f"| {' | '.join(heading)} |\n{rule}" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _cells(name: str, record: dict[str, Any]) -> dict[str, str]:
    routed = "fmax_mhz" in record
    estimated = ", estimated" if record.get("estimated") else ""
    return {
        "Preset": f"`{name}`",
        "Pick it for": _PURPOSES[name],
        "ECP5": record["target"].removeprefix("ecp5-").upper(),
        "Grade": str(record["speed"]),
        "LUT": f"{record['lut']:,}{estimated}",
        "FF": f"{record['ff']:,}{estimated}",
        "Multipliers": str(record["dsp"]),
        "Block RAM": str(record["bram"]),
        "Routed clock": f"{record['fmax_mhz']:.0f} MHz" if routed else "Not routed",
        "Cycles": record.get("cycles") or _cycles(Config.preset(name)),
    }


def _cycles(config: Config) -> str:
    """For one frame alone in the core, with no early stop."""
    fixed = {"early_stop": 0}
    searched = f"{latency(config, _POINTS, fixed).cycles:,}"
    if config.parts.moments:
        return searched
    started = latency(config, _POINTS, fixed, longest_course(config, fixed, Way.START))
    return f"{searched}; {started.cycles:,} from a start"


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(with_tables(path.read_text(encoding="utf-8")), encoding="utf-8")
