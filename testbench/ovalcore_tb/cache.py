"""Keeps simulator builds between runs."""

import hashlib
import os
import shutil
import tempfile
import threading
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import ovalcore
import ovalcore_hdl
from ovalcore.config import Config
from ovalcore.errors import ToolError
from ovalcore_hdl.verilog import core_verilog

MOST_BUILDS = 200
_locks: dict[str, threading.Lock] = defaultdict(threading.Lock)


class CacheError(ToolError):
    """The cache's folder cannot be written."""


def cache_root() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("OVALCORE_CACHE") or Path(home, "ovalcore")).absolute()


def cached_build(kind: str, key: object, build: Callable[[Path], None]) -> Path:
    """The folder that `build` filled for this key. A build that fails or is cut short leaves nothing."""
    name = f"{kind}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}"
    folder = cache_root() / name
    with _locks[name]:
        try:
            if not folder.is_dir():
                folder.parent.mkdir(parents=True, exist_ok=True)
                _evict()
                with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".part-") as scratch:
                    work = Path(scratch, name)
                    work.mkdir()
                    build(work)
                    try:
                        work.rename(folder)
                    except OSError:
                        if not folder.is_dir():  # else another process was first
                            raise
            folder.touch()
        except OSError as error:
            raise CacheError(
                f"cannot keep a build in {folder.parent} ({error}); set OVALCORE_CACHE"
            ) from error
    return folder


def _evict() -> None:
    builds = sorted(cache_root().glob("*-" + "[0-9a-f]" * 24), key=lambda path: path.stat().st_mtime)
    for old in builds[:-MOST_BUILDS]:
        shutil.rmtree(old, ignore_errors=True)


@cache
def design_digest() -> str:
    """Changes with any source that the Verilog can depend on."""
    model, hdl = (Path(str(package.__file__)).parent for package in (ovalcore, ovalcore_hdl))
    folders = (model / "camera", model / "config", model / "contract", model / "core", hdl)
    files = [model / "ellipse.py", *(file for folder in folders for file in sorted(folder.rglob("*.py")))]
    sources = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(sources + version("amaranth").encode()).hexdigest()


def cached_verilog(name: str, config: Config, generate: Callable[[Config], str] = core_verilog) -> str:
    def build(folder: Path) -> None:
        (folder / "design.v").write_text(generate(config))

    return (cached_build("verilog", (name, config, design_digest()), build) / "design.v").read_text()
