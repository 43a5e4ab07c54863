"""What every bench needs: its build, its random numbers, a clock and exact comparison."""

import os
from collections.abc import Callable
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge

from ovalcore.config import Config
from ovalcore.contract import tables
from ovalcore.contract.formats import Format
from ovalcore.core.dataflow import Logic
from ovalcore.core.plan import make_plan

from ..coverage import threshold_bins
from ..units import input_ports
from .covering import cover, is_covering, start_covering

PERIOD_NS = 10
CONFIG = Config.load(os.environ["OVALCORE_BENCH_CONFIG"])
# In a user's own Verilog a bench may touch nothing but the top's ports.
PORTS_ONLY = bool(os.environ.get("OVALCORE_BENCH_PORTS_ONLY"))
bench_test = cocotb.test(timeout_time=10, timeout_unit="ms")
LOGIC = Logic(*(np.array(table()) for table in (tables.inverse_roots, tables.roots, tables.log_mantissas)))
start_covering(CONFIG, PORTS_ONLY)


def only_with(part: str, test: Callable[[Any], Any] = bench_test) -> Callable[[Any], Any]:
    """Makes a bench of a part that not every build has."""
    return test if getattr(CONFIG.parts, part) else lambda _: None


def only_without(part: str) -> Callable[[Any], Any]:
    return (lambda _: None) if getattr(CONFIG.parts, part) else bench_test


def random_numbers() -> np.random.Generator:
    return np.random.default_rng(cocotb.RANDOM_SEED)


def start_clock(clock: Any) -> None:
    Clock(clock, PERIOD_NS, "ns", impl="gpi").start()


def sample(handle: Any, *, signed: bool = False) -> int:
    bits = str(handle.value)
    assert set(bits) <= {"0", "1"}, f"{handle._path} is undefined: {bits}"
    return int(bits, 2) - (int(signed and bits[0] == "1") << len(bits))


def expect(what: str, got: Any, wanted: Any) -> None:
    got, wanted = np.asarray(got).tolist(), np.asarray(wanted).tolist()
    if got != wanted:
        raise AssertionError(f"{what}: the RTL has {got}, and the model {wanted}")


def model_plan(**settings: int) -> tuple[Any, Any]:
    """The model's tables, and a fresh record for its kernels, which here run as plain Python."""
    plan = make_plan(CONFIG, tuple(settings.items()), np.int64)
    return plan, plan.record.copy().view(np.recarray)[0]


def saturations(record: Any, *sites: str) -> int:
    """What a unit's flag is compared with."""
    cover(("saturation", site) for site in sites if record[site]["saturations"])
    return sum(int(record[site]["saturations"]) for site in sites)


def random_words(rng: np.random.Generator, format: Format, count: int, *, wild: bool = True) -> Any:
    """Raw values below 1. With `wild` they have every magnitude, and include the ends of the range."""
    if not wild:
        return rng.integers(-format.top - 1, format.top + 1, count) >> max(0, format.integer + 1)
    words = (
        rng.integers(-format.top - 1, format.top + 1, count) >> rng.integers(format.width, size=count) // 2
    )
    return np.where(
        rng.random(count) < 0.15, rng.choice([-format.top - 1, format.top, 0, -1, 1], count), words
    )


class Unit:
    """Drives one of `ovalcore_tb.units.UNITS` a cycle at a time. In a port's name, __ stands for a dot."""

    def __init__(self, dut: Any, name: str) -> None:
        self._dut, self._name = dut, name

    @classmethod
    async def reset(cls, dut: Any, name: str, **inputs: Any) -> "Unit":
        """Inputs that are not named start at 0."""
        unit = cls(dut, name)
        unit.set(**dict.fromkeys(input_ports(CONFIG, name), 0))
        unit.set(**inputs)
        dut.rst.value = 1
        start_clock(dut.clk)
        await ClockCycles(dut.clk, 48)  # flushes the X that came from undriven inputs
        dut.rst.value = 0
        if name == "threshold" and is_covering():
            cocotb.start_soon(unit._cover_thresholds())
        return unit

    async def _cover_thresholds(self) -> None:
        while True:
            lam = self["lam"]  # it comes a cycle before its u
            await FallingEdge(self._dut.clk)
            cover(threshold_bins(self["mode"], self.signed("u"), lam))

    def set(self, **inputs: Any) -> None:
        for name, value in inputs.items():
            if isinstance(value, list | np.ndarray):
                self.set(**{f"{name}__{i}": word for i, word in enumerate(value)})
            else:
                handle = self._dut[f"{self._name}__{name}"]
                handle.value = int(value) % (1 << len(handle))

    async def cycle(self, **inputs: Any) -> None:
        """Begins a cycle with these inputs, and returns once its outputs can be read."""
        await RisingEdge(self._dut.clk)
        self.set(**inputs)
        await FallingEdge(self._dut.clk)

    async def idle(self, cycles: int, **inputs: Any) -> None:
        for _ in range(cycles):
            await self.cycle(**inputs)

    def __getitem__(self, name: str) -> int:
        return sample(self._dut[f"{self._name}__{name}"])

    def signed(self, name: str) -> int:
        return sample(self._dut[f"{self._name}__{name}"], signed=True)
