"""A sample as a CSV row or a JSON line."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ovalcore.camera.contract import MOST_GLINTS
from ovalcore.camera.host.samples import Sample
from ovalcore.errors import InputError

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


def csv_row(sample: Sample) -> str:
    """No cell needs quotes."""
    cells: dict[str, Any] = fields(sample) | {"blink": int(sample.blink)}
    cells |= zip(_GLINTS, (value for glint in cells["glints"] for value in glint), strict=False)
    return ",".join("" if cells.get(name) is None else str(cells[name]) for name in COLUMNS) + "\n"


def print_json(sample: Sample, _: object) -> None:
    print(json.dumps(fields(sample), allow_nan=False), flush=True)


def printed_csv() -> Callable[[Sample, object], None]:
    header = iter([",".join(COLUMNS) + "\n"])
    return lambda sample, _: print(next(header, "") + csv_row(sample), end="", flush=True)


@contextmanager
def csv_file(path: Path) -> Iterator[Callable[[Sample, object], None]]:
    """Each row is written whole as it comes. An old file is replaced only once there is a first row."""
    file: Any = None
    length = 0

    def add(sample: Sample, _: object) -> None:
        nonlocal file, length
        row = rest = (("" if file else ",".join(COLUMNS) + "\n") + csv_row(sample)).encode()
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
