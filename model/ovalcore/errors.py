"""The errors that reach users. Each message names its cause."""

import importlib
import re
from types import ModuleType


class FitError(ValueError):
    """The points are readable, but no ellipse comes from them."""


class InputError(ValueError):
    """A file, an array or an option cannot be used as given."""


class ConfigError(InputError):
    """A configuration is mistyped or impossible."""


class ToolError(RuntimeError):
    """An optional package or an outside tool is missing, or has failed."""


class LossWarning(UserWarning):
    """Part of a picture was dropped, averaged down or not searched. The message says what to change."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ToolError(
            f"this needs the Python package '{module.partition('.')[0]}' ({error}); "
            f"install it from the ovalcore checkout with: pip install '.[{extra}]'"
        ) from error


def memory_advice(log: str) -> str | None:
    """What to tell the user if a WebAssembly tool printed this for want of memory."""
    if not re.search(r"(?i)mmap|bad_alloc|MemoryError|out of memory|allocat\w+ (?:memory|of \d+ bytes)", log):
        return None
    return "could not get memory; free some, or lift `ulimit -v`, as it reserves over 4 GB of addresses"
