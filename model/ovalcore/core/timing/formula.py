"""Lets one calculation give a number, or the text of its formula."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Term:
    """A sum of whole multiples of some expressions, and a constant."""

    parts: tuple[tuple[str, int], ...]
    constant: int = 0

    @classmethod
    def named(cls, text: str) -> "Term":
        return cls(((text, 1),))

    def __add__(self, other: "Term | int") -> "Term":
        other = Term((), other) if isinstance(other, int) else other
        parts = dict(self.parts)
        for text, factor in other.parts:
            parts[text] = parts.get(text, 0) + factor
        return Term(tuple(parts.items()), self.constant + other.constant)

    def __sub__(self, other: int) -> "Term":
        return self + -other

    def __mul__(self, other: "Term | int") -> "Term":
        if isinstance(other, int):
            return Term(
                tuple((text, factor * other) for text, factor in self.parts if other), self.constant * other
            )
        return Term.named(f"{self._as_factor()} * {other._as_factor()}")

    __radd__, __rmul__ = __add__, __mul__

    def __str__(self) -> str:
        words = [text if factor == 1 else f"{factor} * {text}" for text, factor in self.parts]
        return " + ".join(words + [str(self.constant)] * bool(self.constant or not words)).replace(
            "+ -", "- "
        )

    def _as_factor(self) -> str:
        return str(self) if len(self.parts) + bool(self.constant) == 1 else f"({self})"


def _are_numbers(*values: Any) -> bool:
    return not any(isinstance(value, Term) for value in values)


def greatest(a: Any, b: Any) -> Any:
    return max(a, b) if _are_numbers(a, b) else Term.named(f"max({a}, {b})")


def least(a: Any, b: Any) -> Any:
    return min(a, b) if _are_numbers(a, b) else Term.named(f"min({a}, {b})")


def ceiling(a: Any, divisor: int) -> Any:
    return -(-a // divisor) if _are_numbers(a) else Term.named(f"ceil({a} / {divisor})")
