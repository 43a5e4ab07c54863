"""Takes samples to every output that was asked for, and leaves each valid however the samples end."""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, combinations, repeat
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ovalcore.camera.host.samples import Sample
from ovalcore.errors import FitError, InputError
from ovalcore.recordings import Recording

from ..terminal import progress_bar
from .overlay import overlay_file
from .rows import csv_file, print_json, printed_csv
from .summary import Summary
from .traces import plot_file

Output = Callable[[Sample, NDArray[Any] | None], None]  # also takes the frame's pixels, if there are any


def record(samples: Iterable[Sample], args: argparse.Namespace, recording: Recording | None = None) -> int:
    """`args` has output, json, plot and overlay. `recording` is what the samples are of, if it is at hand."""
    _check_names(args, recording)
    summary = Summary()
    prints_csv = not (args.output or args.json or args.plot or args.overlay)
    # They are read a second time, as a simulator takes all frames before it gives a sample.
    pictures = (pixels for _, pixels in recording.grey()) if recording and (args.plot or args.overlay) else ()
    try:
        with ExitStack() as stack:
            outputs: list[Output] = [printed_csv()] if prints_csv else [print_json] if args.json else []
            if args.output:
                outputs.append(stack.enter_context(csv_file(Path(args.output))))
            if args.plot:
                outputs.append(stack.enter_context(plot_file(args.plot, recording.name if recording else "")))
            if args.overlay:
                outputs.append(stack.enter_context(overlay_file(Path(args.overlay))))
            shares_terminal = (prints_csv or args.json) and sys.stdout.isatty()
            total = 0 if shares_terminal else recording.count if recording else None
            bar = stack.enter_context(progress_bar(total, "frame"))
            whole = stack.enter_context(_interrupted_between(samples))
            for sample, pixels in zip(whole, chain(pictures, repeat(None)), strict=False):
                for output in outputs:
                    output(sample, pixels)
                summary.add(sample)
                bar.update()
    finally:
        if summary.frames:
            print(summary.text(), file=sys.stderr if prints_csv or args.json else sys.stdout)
    if not summary.frames:
        raise InputError(f"{recording.name if recording else 'the source'} has no frames")
    if not (summary.statuses["ok"] or summary.statuses["weak"]):
        raise FitError("no frame shows a pupil; if it is brighter than the iris, give --polarity light")
    return 0


def _check_names(args: argparse.Namespace, recording: Recording | None) -> None:
    names = {f"--{flag}": getattr(args, flag) for flag in ("output", "plot", "overlay")}
    names = {flag: name for flag, name in names.items() if name is not None}
    for flag, name in names.items():
        if not name or os.path.isdir(name):
            raise InputError(f"{flag} needs the name of a file, and {name!r} is none")
    if args.overlay and not recording:
        raise InputError("--overlay needs the frames, which this source does not give")
    named = names | ({"the recording": recording.name} if recording else {})
    for (one, first), (other, second) in combinations(named.items(), 2):
        both_exist = os.path.exists(first) and os.path.exists(second)
        if (
            os.path.samefile(first, second)
            if both_exist
            else os.path.realpath(first) == os.path.realpath(second)
        ):
            raise InputError(f"{one} would overwrite {other}: {second}")


@contextmanager
def _interrupted_between(samples: Iterable[Sample]) -> Iterator[Iterator[Sample]]:
    """Ctrl-C waits up to a second for the frame in hand, so that it tears no output and no decoder."""
    pressed = False

    def press(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.alarm(1)

    def whole() -> Iterator[Sample]:
        for sample in samples:
            yield sample
            if pressed:
                break
        if pressed:
            raise KeyboardInterrupt

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number, handler in ((signal.SIGALRM, signal.default_int_handler), (signal.SIGINT, press)):
                stack.callback(signal.signal, number, signal.signal(number, handler))
            stack.callback(lambda: pressed and signal.alarm(0))
        yield whole()
