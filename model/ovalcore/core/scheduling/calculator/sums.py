"""Rewrites a formula as the sums that the calculator makes.

A sum takes a clock for each term. Then it is shifted, and saturated or passed through a function.
"""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ....contract.tables import FINE_LOG_FRACTION
from ...tracer.formulas import TABLES, FormulaTracer, Integer
from ...tracer.graph import needed, readers

WIDEST_REGISTER = 36  # that of a block RAM; a wider value is made again for each of its readers
MOST_REPEATS = 4  # a term times a factor up to this is added so many times


class Kind(Enum):
    NOTHING = auto()
    PLAIN = auto()  # a
    PRODUCT = auto()  # a b
    MAGNITUDE = auto()  # of a, in ones' complement
    SIZE = auto()  # |a|
    PICK = auto()  # a if the sum two clocks before is negative, and else b


class Port(NamedTuple):
    number: int
    width: int


class Term(NamedTuple):
    kind: Kind
    a: "Sum | Port | None" = None
    b: "Sum | None" = None
    negates: bool = False
    ors: bool = False  # it joins the sum by OR


class Finish(NamedTuple):
    shift: int = 0  # to the left
    aligns: bool = False  # it is also shifted to the right by the last b
    width: int = 0  # to which it saturates
    reports: bool = False  # that it has saturated
    function: str = ""  # "octave", or the table that a is an index of


@dataclass(eq=False)
class Sum:
    terms: list[Term]
    start: "Sum | int" = 0  # a register comes in as the first term's b
    finish: Finish = field(default_factory=Finish)
    width: int = 0
    sum_width: int = 0  # before it is finished
    highest: int = 0  # of a table's index

    @property
    def offsets(self) -> list[int]:
        """The clock of each term."""
        return [k + (term.kind == Kind.PICK) for k, term in enumerate(self.terms)]

    @property
    def reads(self) -> list[tuple["Sum", int]]:
        """Each register, and the clock of its term."""
        read = [(operand, k) for t, k in zip(self.terms, self.offsets, strict=True) for operand in (t.a, t.b)]
        return [(operand, k) for operand, k in (*read, (self.start, 0)) if isinstance(operand, Sum)]


class Calculation(FormulaTracer):
    """Spells out those operations that the calculator has no unit for."""

    def low_bits(self, a: Integer, bits: int) -> Integer:
        return self.add("subtract", (a, a >> bits << bits), 0, (1 << bits) - 1)

    def within(self, a: Integer, low: int, high: int, reports: bool = False) -> Integer:
        kept = super().within(a, -high - 1, high, reports)
        return kept if low else self.add("pick", (kept, self.integer(0), kept), 0, high)

    def fine_log2(self, a: Integer) -> Integer:
        octave = self.octave(a)
        index = self.aligned(a, octave, FINE_LOG_FRACTION + 1)
        mantissa = self.add("log_mantissas", (index,), 0, (1 << FINE_LOG_FRACTION) - 1)
        return (octave << FINE_LOG_FRACTION) + mantissa


class Sums:
    """`made` has each sum after those that it reads. A port that is `fleeting` is read only once."""

    def __init__(self, outputs: Iterable[Integer], fleeting: Collection[int]) -> None:
        self.made: dict[Integer, Sum] = {}
        outputs = list(outputs)
        self._fleeting = fleeting
        self._readers = Counter(outputs) + Counter({n: len(by) for n, by in readers(needed(outputs)).items()})
        for node in outputs:
            self._register(node)

    def _merges(self, node: Integer) -> bool:
        """Whether it is made as a part of its reader."""
        return self._readers[node] == 1 or node.width > WIDEST_REGISTER or node.op == "magnitude"

    def _operand(self, node: Integer) -> Sum | Port:
        is_direct = node.op == "input" and node.parameter not in self._fleeting
        return Port(node.parameter, node.width) if is_direct else self._register(node)

    def _register(self, node: Integer) -> Sum:
        if node not in self.made:
            made = self.made[node] = self._finished(node)
            made.width, made.sum_width = node.width, max(made.sum_width, node.width)
        return self.made[node]

    def _finished(self, node: Integer) -> Sum:
        if node.op == "input":
            return Sum([Term(Kind.PLAIN, Port(node.parameter, node.width))])
        if node.op in TABLES:
            return Sum(
                [Term(Kind.NOTHING, self._operand(*node.operands))],
                0,
                Finish(function=node.op),
                highest=node.operands[0].high,
            )
        if node.op == "align":
            value, octave = node.operands
            value, shift = (value.operands[0], value.parameter) if value.op == "shift" else (value, 0)
            ((term,), _) = self._terms(value, 1, value.op == "magnitude")
            return Sum(
                [term._replace(b=self._register(octave))],
                0,
                Finish(shift, aligns=True),
                sum_width=value.width,
            )
        if node.op == "pick":
            sign, negative, otherwise = node.operands
            picked = self._sum(sign, self._merges(sign), Finish())
            picked.terms.append(Term(Kind.PICK, self._operand(negative), self._register(otherwise)))
            return picked
        finish, opens = Finish(), True
        if node.op in ("within", "octave"):
            saturated = Finish(width=node.width, reports=bool(node.parameter))
            finish = saturated if node.op == "within" else Finish(function="octave")
            opens = self._merges(node := node.operands[0])
        if opens and node.op == "shift":
            finish = finish._replace(shift=node.parameter)
            opens = self._merges(node := node.operands[0])
        made = self._sum(node, opens, finish)
        made.sum_width += max(0, finish.shift)
        return made

    def _sum(self, node: Integer, opens: bool, finish: Finish) -> Sum:
        terms, constant = self._terms(node, 1, opens)
        if not constant and not any(term.ors for term in terms):
            simple = [term for term in terms if term.kind != Kind.PRODUCT]
            for first in simple if len(simple) > 1 else ():
                if first.kind == Kind.PLAIN and not first.negates and isinstance(first.a, Sum):
                    terms.remove(first)
                    return Sum(
                        sorted(terms, key=lambda term: term.kind == Kind.PRODUCT),
                        first.a,
                        finish,
                        sum_width=node.width,
                    )
        return Sum(terms or [Term(Kind.NOTHING)], constant, finish, sum_width=node.width)

    def _terms(self, node: Integer, factor: int, opens: bool) -> tuple[list[Term], int]:
        """Those of `factor` times the node, and a constant. Unless it `opens`, it is taken whole."""
        op, operands = node.op if opens or node.op == "constant" else "", node.operands

        def inner(node: Integer, times: int) -> tuple[list[Term], int]:
            return self._terms(node, factor * times, self._merges(node))

        if op == "constant":
            return [], factor * node.low
        if op in ("add", "subtract"):
            (a, first), (b, second) = inner(operands[0], 1), inner(operands[1], 1 if op == "add" else -1)
            return a + b, first + second
        if op == "scale":
            return inner(operands[0], node.parameter)
        if op == "shift" and node.parameter > 0 and abs(factor) << node.parameter <= MOST_REPEATS:
            return inner(operands[0], 1 << node.parameter)
        if op == "or":
            return [term._replace(ors=True) for term in self._ored(node)], 0
        if op == "multiply":
            left, right = operands if isinstance(self._operand(operands[0]), Port) else operands[::-1]
            term = Term(Kind.PRODUCT, self._operand(left), self._register(right))
        elif op in ("magnitude", "size"):
            term = Term(Kind.MAGNITUDE if op == "magnitude" else Kind.SIZE, self._operand(*operands))
        else:
            term = Term(Kind.PLAIN, self._operand(node))
        return [term._replace(negates=factor < 0)] * abs(factor), 0

    def _ored(self, node: Integer) -> list[Term]:
        if node.op == "or":
            return [term for operand in node.operands for term in self._ored(operand)]
        return self._terms(node, 1, node.op == "magnitude")[0]
