"""What `driver.v` does on the core's buses, step by step."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ovalcore.config import Config
from ovalcore_hdl.ports.register_map import register_map

# `side` is a beat's TUSER or a register's address.
_STEP = np.dtype([("kind", "u1"), ("marks", "u1"), ("side", ">u2"), ("value", ">u8")])
_BEAT, _IDLE, _WRITE, _READ, _STALL, _PATIENCE, _AWAIT, _RESET = range(8)
_TLAST, _FIRST, _LAST = 1, 2, 4
_SPARE_CYCLES = 10_000


class Script:
    """Each step starts when the one before it is done. A beat is done when the core takes it."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._registers = register_map(config)
        self._steps: list[NDArray[np.void]] = []
        self._patience = 0
        self.written: dict[str, int] = {}  # since the last reset

    def value(self, name: str) -> int:
        """What a setting's register holds at this point of the script."""
        return self.written.get(name, self._registers[name].reset)

    def write(self, settings: Mapping[str, int]) -> None:
        for name, value in settings.items():
            self._add(_WRITE, value % 2**32, self._registers[name].address)
        self.written |= settings

    def read(self, name: str) -> None:
        self._add(_READ, side=self._registers[name].address)

    def send(self, tdata: ArrayLike, tlast: ArrayLike, tuser: ArrayLike, gaps: ArrayLike = 0) -> None:
        """`gaps` are the idle cycles before each beat. The cycles of the first and last beat are noted."""
        beats = np.zeros(np.size(tdata), _STEP)
        beats["kind"], beats["value"], beats["side"] = _BEAT, tdata, tuser
        beats["marks"] = _TLAST * np.asarray(tlast, bool)
        beats["marks"][0] |= _FIRST
        beats["marks"][-1] |= _LAST
        gaps = np.broadcast_to(gaps, beats.shape)
        (late,) = np.nonzero(gaps)
        idles = np.zeros(len(late), _STEP)
        idles["kind"], idles["value"] = _IDLE, gaps[late]
        self._steps.append(np.insert(beats, late, idles))

    def idle(self, cycles: int) -> None:
        if cycles:
            self._add(_IDLE, cycles)

    def stall(self, share: int) -> None:
        """From now on the results are held back in `share` of 256 cycles."""
        self._add(_STALL, share)

    def allow(self, cycles: int) -> None:
        """The core may work for so long with no traffic on its buses. Much longer is a hang."""
        if (patience := 2 * cycles + _SPARE_CYCLES) > self._patience:
            self._patience = patience
            self._add(_PATIENCE, patience)

    def await_packets(self, count: int) -> None:
        """Waits until so many have come since the last reset."""
        self._add(_AWAIT, count)

    def reset(self) -> None:
        """For one cycle."""
        self._add(_RESET)
        self.written = {}

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            file.writelines(steps.astype(_STEP, copy=False).tobytes() for steps in self._steps)

    def _add(self, kind: int, value: int = 0, side: int = 0) -> None:
        self._steps.append(np.array([(kind, 0, side, value)], _STEP))
