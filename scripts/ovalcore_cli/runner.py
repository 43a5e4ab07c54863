"""Runs independent tasks in parallel, and resumes an interrupted run.

    with Runner(folder, jobs=args.jobs, scheduler=args.scheduler) as runner:
        results = runner.map(function, tasks, label="sweep")

`function` is a module-level function of one task. A task is plain data, arrays or dataclasses, and
holds everything that the result depends on, seeds included. Results pass through JSON, so they are
the same whether they come from this process, a worker, a cluster or the journal.
"""

import contextlib
import functools
import inspect
import json
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from importlib import metadata
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

import ovalcore
from ovalcore.errors import ToolError, require

from .journal import Journal, digest
from .terminal import complain, progress_bar

Task = TypeVar("Task")
Finished = Generator[tuple[str, str], None, None]

JOURNAL_NAME = "journal.jsonl"
CONNECT_SECONDS = 10
# A new release of one of these may change a result.
NUMERIC_PACKAGES = ("numpy", "numba", "scipy", "scikit-image", "cvxpy", "clarabel", "opencv-python-headless")
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Runner:
    """Keeps its workers between calls of `map`, and its journal in `folder`."""

    def __init__(
        self, folder: str | os.PathLike[str], *, jobs: int | None = None, scheduler: str | None = None
    ) -> None:
        self._jobs = jobs or local_cores()
        self._scheduler = scheduler
        self._resources = contextlib.ExitStack()
        self._journal = self._resources.enter_context(contextlib.closing(Journal(Path(folder, JOURNAL_NAME))))
        self.computed = 0
        self.resumed = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def map(
        self, function: Callable[[Task], Any], tasks: Iterable[Task], *, label: str | None = None
    ) -> list[Any]:
        """The result of each task, in order. An exception in a task ends the run; finished work is kept."""
        source = _source_digest(function)
        context = digest([function.__module__, function.__qualname__, source, _package_versions()])
        keyed = [(digest([context, task]), task) for task in tasks]
        pending = {key: task for key, task in keyed if key not in self._journal.results}
        done = len(dict(keyed)) - len(pending)
        self.resumed += done
        if not pending:
            finished: Finished = _in_process(function, {})
        elif self._scheduler:
            finished = self._on_cluster(function, pending, source)
        elif self._jobs > 1:
            finished = self._in_pool(function, pending)
        else:
            finished = _in_process(function, pending)
        with (
            contextlib.closing(finished),
            progress_bar(done + len(pending), "task", label=label, done=done) as bar,
        ):
            for key, encoded in finished:
                self._journal.add(key, encoded)
                self.computed += 1
                bar.update()
        return [self._journal.results[key] for key, _ in keyed]

    @functools.cached_property
    def _pool(self) -> ProcessPoolExecutor:
        # One process for each core leaves no room for threads inside numpy.
        for name in THREAD_LIMITS:
            if name not in os.environ:
                os.environ[name] = "1"
                self._resources.callback(os.environ.pop, name, None)
        pool = ProcessPoolExecutor(self._jobs, multiprocessing.get_context("spawn"), _follow_parent)
        self._resources.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _in_pool(self, function: Callable[[Task], Any], pending: dict[str, Task]) -> Finished:
        pool = self._pool
        try:
            with _interrupts_held():
                futures = {pool.submit(_encoded, function, task): key for key, task in pending.items()}
            for future in as_completed(futures):
                yield futures[future], future.result()
        except BrokenExecutor as error:
            raise ToolError("a worker process died; run the same command again to resume") from error

    @functools.cached_property
    def _client(self) -> Any:
        distributed = require("distributed", "cluster")
        try:
            client = distributed.Client(self._scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ToolError(f"cannot reach the Dask scheduler at {self._scheduler}: {error}") from error
        if not client.nthreads():
            complain(
                "warning", f"the Dask scheduler at {self._scheduler} has no workers yet; waiting for one"
            )
        return self._resources.enter_context(client)

    def _on_cluster(self, function: Callable[[Task], Any], pending: dict[str, Task], source: str) -> Finished:
        distributed = require("distributed", "cluster")
        # Dask rewrites the containers in its arguments, so each task travels as bytes.
        parcels = [pickle.dumps((function, task, source)) for task in pending.values()]
        futures = dict(zip(self._client.map(_encoded_remotely, parcels, pure=False), pending, strict=True))
        try:
            for future in distributed.as_completed(futures, loop=self._client.loop):
                yield futures[future], future.result()
        except (distributed.KilledWorker, distributed.CancelledError, ImportError) as error:
            raise ToolError(f"the cluster failed ({error}); run the same command again to resume") from error


def _in_process(function: Callable[[Task], Any], pending: dict[str, Task]) -> Finished:
    for key, task in pending.items():
        yield key, _encoded(function, task)


def _encoded(function: Callable[[Task], Any], task: Task) -> str:
    return json.dumps(function(task), default=_plain)


def _encoded_remotely(parcel: bytes) -> str:
    function, task, source = pickle.loads(parcel)
    if _source_digest(function) != source:
        raise ToolError("a Dask worker has another version of ovalcore; install this one on every worker")
    return _encoded(function, task)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a result holds plain data and arrays, not {type(value).__name__}")


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """Workers started here inherit the hold, so Ctrl-C cannot break into their start-up."""
    with contextlib.ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@functools.cache
def _source_digest(function: Callable[..., Any]) -> str:
    """Covers the model and the folder that defines `function`, so that edited code starts afresh."""
    model, home = Path(ovalcore.__file__).parent, Path(inspect.getfile(function)).parent
    files = [*model.rglob("*.py"), *model.rglob("*.toml"), *home.glob("*.py")]
    return digest(sorted(digest(path.read_text(encoding="utf-8")) for path in files))


@functools.cache
def _package_versions() -> dict[str, str]:
    versions = {}
    for name in NUMERIC_PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
