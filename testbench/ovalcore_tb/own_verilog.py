"""A user's own Verilog of the core: an edited copy, or a netlist with its cell models."""

import re
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ovalcore.errors import InputError


class OwnVerilog(NamedTuple):
    top: str
    sources: dict[str, bytes]  # in order, by names that make and the simulators take
    folders: list[Path]  # in which they lie, where `include and $readmemh look

    @classmethod
    def read(cls, files: Sequence[str], top: str) -> "OwnVerilog":
        sources = {}
        for number, path in enumerate(map(Path, files)):
            # cocotb knows a language by its suffix, and vendors give netlists others, such as .vo and .vg.
            stem, suffix = re.sub(r"\W", "_", path.stem, flags=re.A), ".sv" if path.suffix == ".sv" else ".v"
            try:
                sources[f"{number}_{stem}{suffix}"] = path.read_bytes()
            except OSError as error:
                raise InputError(f"cannot read {path}: {error.strerror}") from error
        if not any(re.search(rb"\bmodule\s+\\?%b\b" % top.encode(), text) for text in sources.values()):
            raise InputError(f"none of the files of --verilog has a module {top}; name the core's with --top")
        return cls(top, sources, list(dict.fromkeys(Path(file).absolute().parent for file in files)))

    def key(self) -> object:
        """For the cache. A design that includes other files is always compiled again."""
        return any(b"`include" in text for text in self.sources.values()) and uuid.uuid4()

    def verilator_control(self) -> bytes:
        """Shows the benches only the ports, so that Verilator may optimise the rest."""
        names = ("aclk", "aresetn", "irq", "s_axi*", "m_axis_*")
        lines = (f'public_flat_rw -module "{self.top}" -var "{name}"\n' for name in names)
        return f"`verilator_config\n{''.join(lines)}".encode()
