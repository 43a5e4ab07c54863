"""The compiler's stand-ins for a program's variables and objects."""

from collections.abc import Iterator
from types import FunctionType, MethodType
from typing import Any

from .code import Register
from .emitter import Emitter, Unknown
from .fixed import Fixed
from .instructions import Op
from .storage import Kind, Record, from_word, kind_of, to_word


def truth(value: Any) -> Any:
    """The word that is 0 if `value` is false, or else the constant itself."""
    return to_word(value, kind_of(value)) if isinstance(value, Fixed | Record) else value


def is_constant(value: Any) -> bool:
    return all(map(is_constant, value)) if isinstance(value, tuple) else not isinstance(truth(value), Unknown)


def _kinds(value: Any) -> Kind:
    if isinstance(value, tuple):
        return tuple(map(_kinds, value))
    if kind_of(value) is None:
        raise TypeError(f"no register can hold {value!r}")
    return kind_of(value)


def _words(value: Any) -> list[Any]:
    if isinstance(value, tuple):
        return [word for part in value for word in _words(part)]
    return [to_word(value, kind_of(value))]


class Variable:
    """It has the format of its first value, and takes no other, since Python would not convert it."""

    def __init__(self, io: Emitter, name: str, *, shared: bool = False, like: Any = None) -> None:
        self._io, self._name, self._shared = io, name, shared
        self.kind: Kind = None
        self.registers: list[Register] = []
        if like is not None:
            self._declare(like)

    @property
    def is_set(self) -> bool:
        return self.kind is not None

    def _declare(self, value: Any) -> None:
        self.kind, self.registers = _kinds(value), [Register(self._name, self._shared) for _ in _words(value)]

    def set(self, value: Any) -> None:
        if not self.is_set:
            self._declare(value)
        if _kinds(value) != self.kind:
            raise TypeError(f"{self._name} has two formats: {self.kind} fraction bits, and {_kinds(value)}")
        for register, word in zip(self.registers, _words(value), strict=True):
            self._io.step(Op.ADD, register, 0, word)

    def get(self) -> Any:
        return self._built(self.kind, iter(self.registers))

    def _built(self, kind: Kind, registers: Iterator[Register]) -> Any:
        if isinstance(kind, tuple):
            return tuple(self._built(part, registers) for part in kind)
        return from_word(self._io.copy(next(registers)), kind, self._io)


class Instance:
    """A `State`. Its numbers and records are in registers, and its other attributes are constants."""

    def __init__(self, classes: tuple[type, ...], whole: "Instance | None" = None) -> None:
        self._classes, self._whole = classes, whole or self
        self._attributes: dict[str, Any] = {}

    def after(self, owner: type) -> "Instance":
        """What `super()` gives in a method of `owner`."""
        return Instance(self._classes[self._classes.index(owner) + 1 :], self)

    def get(self, name: str) -> Any:
        for scope in (self._attributes, *map(vars, self._classes)):
            if name in scope:
                found = scope[name]
                if isinstance(found, FunctionType) and scope is not self._attributes:
                    return MethodType(found, self._whole)
                if isinstance(found, staticmethod):
                    return found.__func__
                return found.get() if isinstance(found, Variable) else found
        raise AttributeError(f"self.{name} is read before it is set")

    def set(self, io: Emitter, name: str, value: Any, *, may_add: bool) -> None:
        if name not in self._attributes:
            if not may_add:
                raise AttributeError(f"self.{name} must first be set where __init__ always runs")
            if kind_of(value) is None:
                if not is_constant(value):
                    raise TypeError(f"self.{name} cannot hold a tuple that varies")
                self._attributes[name] = value
                return
            unique = f"{name} {len(io.attributes)}"
            self._attributes[name] = Variable(io, unique, shared=True, like=value)
            io.attributes[unique] = self._attributes[name].registers[0]
        variable = self._attributes[name]
        if not isinstance(variable, Variable):
            raise AttributeError(f"self.{name} is a constant")
        variable.set(from_word(to_word(value, variable.kind), variable.kind, io))
