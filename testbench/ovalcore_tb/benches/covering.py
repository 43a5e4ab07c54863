"""Counts the bins of the coverage plan that a simulation meets, and saves them as it ends."""

import atexit
import os
from collections.abc import Callable, Iterable
from typing import Any

from ovalcore.config import Config

from ..coverage import Bin, coverage_plan

_samplers: dict[str, Callable[[str], Any]] = {}


def start_covering(config: Config, ports_only: bool) -> None:
    """If the runner has named a file for them."""
    if file := os.environ.get("OVALCORE_BENCH_COVERAGE"):
        from cocotb_coverage.coverage import CoverPoint, coverage_db

        for point, cases in coverage_plan(config, ports_only=ports_only).items():
            _samplers[point] = CoverPoint(f"top.{point.replace(' ', '_')}", bins=cases)(lambda case: None)
        atexit.register(coverage_db.export_to_xml, file)


def is_covering() -> bool:
    return bool(_samplers)


def cover(bins: Iterable[Bin]) -> None:
    for point, case in bins if _samplers else ():
        if point in _samplers:
            _samplers[point](case)
