"""Where a program keeps its numbers: attributes, records in the scratch memory, and devices' words.

Each has a fixed format. What is assigned to it is widened, and refused if that would lose bits.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, TypeVar

from .emitter import is_integer
from .fixed import Fixed, Q, fraction_of, number, widened

Kind = Any  # a number's fraction bits, or a class of records
_Function = TypeVar("_Function", bound=Callable[..., Any])


def subroutine(function: _Function) -> _Function:
    """It stands in the ROM once, and not in each place that calls it."""
    function.is_subroutine = True  # type: ignore[attr-defined]
    return function


def kind_of(value: Any) -> Kind:
    """None for what no register can hold."""
    if isinstance(value, Record):
        return type(value)
    return fraction_of(value) if isinstance(value, Fixed) or is_integer(value) else None


def to_word(value: Any, kind: Kind) -> Any:
    if isinstance(kind, int):
        return widened(value, kind)
    if value is not None and type(value) is not kind:
        raise TypeError(f"a {kind.__name__} is needed here")
    return 0 if value is None else value.address


def from_word(word: Any, kind: Kind, io: Any) -> Any:
    return number(word, kind) if isinstance(kind, int) else kind(io, word)


class State:
    """A program, or a part of one. `__init__` runs after a reset, and gives each attribute its format."""

    def __setattr__(self, name: str, value: Any) -> None:
        old = vars(self).get(name)
        if (kind := kind_of(old)) is not None:
            value = from_word(to_word(value, kind), kind, getattr(old, "io", None))
        vars(self)[name] = value


class Record:
    """Words in the scratch memory. A field whose format is None leads to another record of the class.

    A record that was assigned None is false.
    """

    FIELDS: ClassVar[Mapping[str, Q | None]]

    def __init__(self, io: Any, address: Any = 0) -> None:
        vars(self).update(io=io, address=address)

    def _field(self, name: str) -> tuple[int, Kind]:
        if name not in self.FIELDS:
            raise AttributeError(f"a {type(self).__name__} has no {name}")
        format = self.FIELDS[name]
        return list(self.FIELDS).index(name), type(self) if format is None else format.fraction

    def __getattr__(self, name: str) -> Any:
        offset, kind = self._field(name)
        return from_word(self.io.load(self.address, offset), kind, self.io)

    def __setattr__(self, name: str, value: Any) -> None:
        offset, kind = self._field(name)
        self.io.store(self.address, offset, to_word(value, kind))

    def __eq__(self, other: Any) -> Any:
        return self.address == to_word(other, type(self))

    def __ne__(self, other: Any) -> Any:
        return self.address != to_word(other, type(self))

    def __bool__(self) -> bool:
        return bool(self.address)


class Array:
    """Takes room for `count` records in the scratch memory."""

    def __init__(self, io: Any, record: type[Record], count: int) -> None:
        self._io, self._record, self._count = io, record, count
        self._first = io.allocate(len(record.FIELDS) * int(count))

    def __getitem__(self, index: Any) -> Any:
        if not is_integer(index) or (isinstance(index, int) and not 0 <= index < self._count):
            raise IndexError(f"there is no record {index} among {self._count}")
        return self._record(self._io, index * len(self._record.FIELDS) + self._first)


class Word(NamedTuple):
    address: int
    format: Q
    use: str  # "read", "write" or "command"


class Device:
    """The words of a table, by name. A command is called, with the most that it `waits` beside its value."""

    def __init__(self, io: Any, table: Mapping[str, Word]) -> None:
        vars(self).update(_io=io, _table=table)

    def _word(self, name: str, *uses: str) -> Word:
        if name not in self._table or self._table[name].use not in uses:
            raise AttributeError(f"the device has no word {name} to {uses[0]}")
        return self._table[name]

    def __getattr__(self, name: str) -> Any:
        word = self._word(name, "read", "command")
        if word.use == "read":
            return word.format.of(self._io.read(word.address))

        def command(value: Any = 0, *, waits: Any = 0) -> None:
            self._io.command(word.address, widened(value, word.format.fraction), waits)

        return command

    def __setattr__(self, name: str, value: Any) -> None:
        word = self._word(name, "write")
        self._io.write(word.address, widened(value, word.format.fraction))
