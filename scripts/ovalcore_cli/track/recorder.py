"""Takes samples to every output that was asked for, and leaves each valid however the samples end."""

import _thread
import signal
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ovalcore.errors import FitError, InputError
from ovalcore.recordings import Recording

from ..terminal import printable, progress_bar
from .overlay import overlay_file
from .rows import Eyes, csv_file, printed_csv, printed_json
from .summary import Summary
from .traces import plot_file

Output = Callable[[Eyes, NDArray[Any] | None], None]  # also takes the frame's pixels, if there are any


class Targets(NamedTuple):
    """Where the samples of one recording go."""

    output: str | None
    plot: str | None
    overlay: str | None
    json: bool
    file: str | None = None  # names the recording in what is printed, if it is one of several

    @property
    def prints_csv(self) -> bool:
        return not (self.output or self.json or self.plot or self.overlay)


def record(frames: Iterable[Eyes], targets: Targets, recording: Recording | None = None) -> None:
    """`recording` is what the samples are of, if it is at hand. Raises FitError if an eye has no pupil."""
    table, plot, overlay, as_json, file = targets
    if overlay and not recording:
        raise InputError("--overlay needs the frames, which this source does not give")
    summaries: dict[str, Summary] = defaultdict(Summary)  # by the eye's name, which is empty for a lone one
    prints_rows = targets.prints_csv or as_json
    # They are read a second time, as a simulator takes all frames before it gives a sample.
    pictures = (pixels for _, pixels in recording.grey()) if recording and (plot or overlay) else ()
    try:
        with ExitStack() as stack:
            whole = stack.enter_context(_interrupted_between(frames))  # also while the outputs close
            outputs: list[Output] = [printed_json(file) if as_json else printed_csv()] if prints_rows else []
            if table:
                outputs.append(stack.enter_context(csv_file(Path(table))))
            if plot:
                outputs.append(stack.enter_context(plot_file(plot, recording.name if recording else "")))
            if overlay:
                outputs.append(stack.enter_context(overlay_file(Path(overlay))))
            total = 0 if prints_rows and sys.stdout.isatty() else recording.count if recording else None
            bar = stack.enter_context(progress_bar(total, "frame"))
            for eyes, pixels in zip(whole, chain(pictures, repeat(None)), strict=False):
                for output in outputs:
                    output(eyes, pixels)
                for number, sample in enumerate(eyes):
                    summaries[f"eye {number}" if len(eyes) > 1 else ""].add(sample)
                bar.update()
    finally:
        for eye, summary in summaries.items():
            heading = ", ".join(filter(None, (file and printable(file), eye)))
            print(f"{heading}\n{summary.text()}".lstrip(), file=sys.stderr if prints_rows else sys.stdout)
    if not summaries:
        raise InputError(f"{recording.name if recording else 'the source'} has no frames")
    for eye, summary in summaries.items():
        if not (summary.statuses["ok"] or summary.statuses["weak"]):
            raise FitError(
                f"no frame shows a pupil{eye and f' in {eye}'}; give --polarity light if it is brighter than "
                "the iris, or else a --roi around the eye or a higher --effort"
            )


@contextmanager
def _interrupted_between(frames: Iterable[Eyes]) -> Iterator[Iterator[Eyes]]:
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

    def whole() -> Iterator[Eyes]:
        nonlocal is_reading
        is_reading = True
        for eyes in frames:
            is_reading = False
            yield eyes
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
