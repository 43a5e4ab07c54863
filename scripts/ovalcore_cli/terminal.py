"""Messages and progress on standard error, which leave standard output to the results."""

import sys
from typing import Any


def printable(text: object) -> str:
    """The text with control characters spelled out, so that a file cannot drive the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def complain(kind: str, message: object) -> None:
    """Print `ovalcore: KIND: MESSAGE` on one line."""
    line = " ".join(part.strip() for part in str(message).splitlines())
    print(f"ovalcore: {kind}: {printable(line)}", file=sys.stderr)


def announce(step: str) -> None:
    """Say what comes next, before a wait."""
    print(f"ovalcore: {step}", file=sys.stderr, flush=True)


def progress_bar(total: int | None, unit: str, *, label: str | None = None, done: int = 0) -> Any:
    """A tqdm bar that shows only on a terminal, and only when there is more than one step."""
    from tqdm import tqdm

    hidden = (total is not None and total < 2) or not sys.stderr.isatty()
    return tqdm(total=total, initial=done, unit=unit, desc=label, disable=hidden, leave=False)
