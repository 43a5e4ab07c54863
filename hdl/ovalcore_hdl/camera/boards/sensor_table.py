"""The user's table of what to write to a sensor's registers. docs/board.md describes the file."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from ovalcore.errors import InputError
from ovalcore.files import encoding_of

MOST_BYTES = 1000  # in all; they then fit one block RAM
LONGEST_WAIT = 5000  # milliseconds
_DEVICES = range(0x08, 0x78)  # I2C reserves the others
_BYTES = re.compile(r"(?:0x)?((?:[0-9a-f]{2})+)")


class Write(NamedTuple):
    """One I2C transfer. `data` is the register's address and then its value."""

    device: int
    data: bytes


class Wait(NamedTuple):
    milliseconds: int


Table = tuple[Write | Wait, ...]


def read_sensor_table(path: str | os.PathLike[str]) -> Table:
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the sensor's table {path}: {error.strerror}") from error
    text = data.decode(encoding_of(data))
    steps = []
    for number, line in enumerate(text.splitlines(), 1):
        if words := re.findall(r"[^\s,;]+", re.split("#|//", line)[0].lower()):
            try:
                steps.append(_wait(words[1:]) if words[0] == "wait" else _write(words))
            except ValueError as error:
                raise InputError(f"{path}, line {number}: {error}") from None
    if not steps:
        raise InputError(f"{path} has nothing to write")
    size = sum(
        len(step.data) + 1 if isinstance(step, Write) else 1 + step.milliseconds // 255 for step in steps
    )
    if size > MOST_BYTES:
        raise InputError(f"{path} has {size} bytes to send, and the board has room for {MOST_BYTES}")
    return tuple(steps)


def _wait(words: list[str]) -> Wait:
    given = re.fullmatch(r"([0-9]{1,9}) ?(?:ms)?", " ".join(words))
    if not (given and 1 <= int(given[1]) <= LONGEST_WAIT):
        raise ValueError(f"wait needs a whole number of milliseconds from 1 to {LONGEST_WAIT}")
    return Wait(int(given[1]))


def _write(words: list[str]) -> Write:
    numbers = []
    for word in words:
        if not (digits := _BYTES.fullmatch(word)):
            raise ValueError(
                f"{word[:20]!r} is not hexadecimal with two digits for each byte, as in 0d or 01e0"
            )
        numbers.append(bytes.fromhex(digits[1]))
    if len(numbers) < 3:
        raise ValueError("a write needs the sensor's address, a register and a value")
    if (device := int.from_bytes(numbers[0])) not in _DEVICES:
        halved = f"; if that is its 8-bit form, give {device >> 1:02x}" if device >> 1 in _DEVICES else ""
        raise ValueError(f"the sensor's address must have 7 bits, from 08 to 77, not {words[0]}{halved}")
    return Write(device, b"".join(numbers[1:]))
