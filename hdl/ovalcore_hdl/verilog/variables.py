"""Has Amaranth give a signal the same name on every version of Python.

Amaranth names a signal after the variable that the next bytecode stores it in. From 3.13 on, Python may fuse
that store with the instruction after it. Amaranth 0.5 does not know those pairs, and finds no name.
"""

import contextlib
import dis
import sys
import threading
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from types import CodeType
from typing import Any
from unittest.mock import patch

from amaranth import tracer

_FUSED = ("STORE_FAST_STORE_FAST", "STORE_FAST_LOAD_FAST")
_amaranths_name = tracer.get_var_name
_patching = threading.RLock()  # or one thread could undo the patch while another elaborates


@contextlib.contextmanager
def steady_names() -> Iterator[None]:
    with _patching, patch.object(tracer, "get_var_name", _variable_name):
        yield


def _variable_name(depth: int = 2, **default: Any) -> Any:
    frame = sys._getframe(depth)
    return _fused_stores(frame.f_code).get(frame.f_lasti) or _amaranths_name(depth + 1, **default)


@cache
def _fused_stores(code: CodeType) -> dict[int, str]:
    """The variable that takes a call's result, by each offset at which a frame may stand during the call."""
    return {
        offset: store.argval[0]
        for call, store in pairwise(dis.get_instructions(code))
        if call.opname in ("CALL", "CALL_KW", "CALL_FUNCTION_EX") and store.opname in _FUSED
        for offset in range(call.offset, store.offset, 2)
    }
