"""A frame's samples as CSV rows or JSON lines, one for each eye."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ovalcore.camera.contract import MOST_GLINTS
from ovalcore.camera.host.samples import Sample
from ovalcore.errors import InputError

Eyes = Sequence[Sample]  # of one frame, in the order of their regions

_DIGITS = {"cx": 4, "cy": 4, "a": 4, "b": 4, "theta": 5, "diameter": 4, "coverage": 3}
_GLINTS = [f"glint{number}_{axis}" for number in range(1, MOST_GLINTS + 1) for axis in "xy"]
COLUMNS = ("frame", "time", "status", "blink", *_DIGITS, *_GLINTS, "cycles")


def fields(sample: Sample) -> dict[str, Any]:
    """What is not known is None."""
    time, pupil = sample.time, sample.pupil
    known = {"frame": sample.index, "time": None if time is None else round(time, 9)}
    values = (
        {**pupil.ellipse._asdict(), "diameter": pupil.a + pupil.b, "coverage": pupil.coverage}
        if pupil
        else {}
    )
    return {
        **known,
        "status": sample.status,
        "blink": sample.blink,
        **{name: round(values[name], digits) if values else None for name, digits in _DIGITS.items()},
        "glints": [[round(x, 4), round(y, 4)] for x, y in sample.glints],
        "cycles": pupil and pupil.cycles,
    }


def _numbered(eyes: Eyes) -> list[dict[str, Any]]:
    """The fields of each. A lone eye has no number."""
    return [({"eye": number} if len(eyes) > 1 else {}) | fields(sample) for number, sample in enumerate(eyes)]


def csv_rows(eyes: Eyes, with_header: bool) -> str:
    """No cell needs quotes."""
    columns = ("eye", *COLUMNS) if len(eyes) > 1 else COLUMNS
    lines = [",".join(columns)] if with_header else []
    for cells in _numbered(eyes):
        cells["blink"] = int(cells["blink"])
        cells |= zip(_GLINTS, (value for glint in cells["glints"] for value in glint), strict=False)
        lines.append(",".join("" if cells.get(name) is None else str(cells[name]) for name in columns))
    return "\n".join(lines) + "\n"


def printed_json(file: str | None) -> Callable[[Eyes, object], None]:
    def add(eyes: Eyes, _: object) -> None:
        for line in _numbered(eyes):
            print(json.dumps(({"file": file} if file else {}) | line, allow_nan=False), flush=True)

    return add


def printed_csv() -> Callable[[Eyes, object], None]:
    first = iter([True])
    return lambda eyes, _: print(csv_rows(eyes, next(first, False)), end="", flush=True)


@contextmanager
def csv_file(path: Path) -> Iterator[Callable[[Eyes, object], None]]:
    """Each frame is written whole as it comes. An old file is replaced only once there is a first row."""
    file: Any = None
    length = 0

    def add(eyes: Eyes, _: object) -> None:
        nonlocal file, length
        row = rest = csv_rows(eyes, with_header=file is None).encode()
        try:
            if file is None:
                path.parent.mkdir(parents=True, exist_ok=True)
                file = stack.enter_context(path.open("wb", buffering=0))
            while rest:
                rest = rest[file.write(rest) :]
        except OSError as error:
            if file:
                with suppress(OSError):
                    file.truncate(length)
            raise InputError(f"cannot write {path}: {error.strerror}") from error
        length += len(row)

    with ExitStack() as stack:
        yield add
