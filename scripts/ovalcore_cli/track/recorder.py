"""Takes samples to every output that was asked for, and leaves each valid however the samples end."""

import _thread
import argparse
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, repeat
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
    if args.overlay and not recording:
        raise InputError("--overlay needs the frames, which this source does not give")
    summary = Summary()
    prints_csv = not (args.output or args.json or args.plot or args.overlay)
    # They are read a second time, as a simulator takes all frames before it gives a sample.
    pictures = (pixels for _, pixels in recording.grey()) if recording and (args.plot or args.overlay) else ()
    try:
        with ExitStack() as stack:
            whole = stack.enter_context(_interrupted_between(samples))  # also while the outputs close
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
        raise FitError(
            "no frame shows a pupil; give --polarity light if it is brighter than the iris, "
            "or else a --roi around the eye or a higher --effort"
        )
    return 0


@contextmanager
def _interrupted_between(samples: Iterable[Sample]) -> Iterator[Iterator[Sample]]:
    """Ctrl-C and SIGTERM wait a second for the frame in hand, so that they tear no output and no decoder."""
    is_asked = is_overdue = is_reading = False

    def ask(*_: object) -> None:
        nonlocal is_asked
        if not is_asked:
            is_asked = True
            timer.start()
        elif is_overdue and is_reading:
            raise KeyboardInterrupt

    def insist() -> None:
        nonlocal is_overdue
        is_overdue = True
        if hasattr(signal, "pthread_kill"):  # which also ends a wait for a simulator or a board
            signal.pthread_kill(main, signal.SIGINT)
        else:
            _thread.interrupt_main()

    def whole() -> Iterator[Sample]:
        nonlocal is_reading
        is_reading = True
        for sample in samples:
            is_reading = False
            yield sample
            if is_asked:
                break
            is_reading = True
        is_reading = False
        if is_asked:
            raise KeyboardInterrupt

    timer, main = threading.Timer(1, insist), threading.get_ident()
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, ask))
        stack.callback(timer.cancel)
        yield whole()
