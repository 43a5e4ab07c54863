"""The operations that traced code leaves behind."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar


@dataclass(eq=False)
class Operation:
    """One step of a calculation, which also stands for its result."""

    op: str
    operands: tuple[Any, ...]  # other operations
    parameter: int = 0  # what is known while tracing, such as a shift's bits or an input's number


AnyOperation = TypeVar("AnyOperation", bound=Operation)


class Tracer(Generic[AnyOperation]):
    """Records operations. To repeat one gives the first again, so equal operations are one object."""

    def __init__(self) -> None:
        self._recorded: dict[tuple[Any, ...], AnyOperation] = {}

    def record(self, operation: AnyOperation) -> AnyOperation:
        return self._recorded.setdefault(tuple(vars(operation).values()), operation)

    @property
    def operations(self) -> list[AnyOperation]:
        """In the order in which the code made them."""
        return list(self._recorded.values())


def needed(results: Iterable[AnyOperation]) -> list[AnyOperation]:
    """The `results` and all that they are made from, each after its operands."""
    found: dict[AnyOperation, None] = {}

    def visit(operations: Iterable[AnyOperation]) -> None:
        for operation in operations:
            if operation not in found:
                visit(operation.operands)
                found[operation] = None

    visit(results)
    return list(found)


def readers(operations: Iterable[AnyOperation]) -> defaultdict[AnyOperation, list[AnyOperation]]:
    """For each operand, those of `operations` that read it. One that reads it twice is there twice."""
    found = defaultdict(list)
    for operation in operations:
        for operand in operation.operands:
            found[operand].append(operation)
    return found
