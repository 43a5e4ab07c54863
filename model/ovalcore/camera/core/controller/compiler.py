"""Reads a program's source, and does what Python would do with it, on numbers that are not yet known."""

import ast
import builtins
import inspect
import operator
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import EnumMeta
from functools import cache
from types import FunctionType, MethodType
from typing import Any, NamedTuple

from .code import Block, ProgramError, Routine
from .emitter import Emitter, Unknown
from .fixed import Fixed, Q, greatest, least
from .instructions import Op
from .storage import Array, Device, Record, State, kind_of
from .variables import Instance, Variable, is_constant, truth

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_OF_CONSTANTS = (round, int, float, len, min, max, range)
_Exits = tuple[Block, Block]  # for a true value and for a false one
_UNUSED = object()  # in place of exits: nothing is made of a call's value


class _Source(NamedTuple):
    file: str
    body: list[ast.stmt]
    names: frozenset[str]  # that it assigns to
    varying: frozenset[str]  # those whose value depends on the way taken
    leaves_early: bool


@cache
def _source(function: FunctionType) -> _Source:
    lines, first = inspect.getsourcelines(function.__code__)
    tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first - 1).body[0]
    if not isinstance(tree, ast.FunctionDef):
        raise ValueError("only a function made by def can be called")

    def assigned(nodes: Sequence[ast.stmt]) -> frozenset[str]:
        every = (each for node in nodes for each in ast.walk(node))
        return frozenset(n.id for n in every if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store))

    nested = [node for node in tree.body if isinstance(node, ast.If | ast.While | ast.For)]
    early = any(isinstance(node, ast.Return) and node is not tree.body[-1] for node in ast.walk(tree))
    return _Source(function.__code__.co_filename, tree.body, assigned(tree.body), assigned(nested), early)


@dataclass
class _Call:
    function: FunctionType
    exits: Any
    result: Variable
    values: dict[str, Any] = field(default_factory=dict)
    end: Block = field(default_factory=Block)
    loops: list[tuple[Block, Block]] = field(default_factory=list)  # where `continue` and `break` go


class Compiler:
    """`routines` has each callee before its callers."""

    def __init__(self, emitter: Emitter) -> None:
        self._io = emitter
        self._calls: list[_Call] = []
        self._subroutines: dict[Any, tuple[Routine, dict[str, Variable], Variable]] = {}
        self._certain = True  # whether this is a part of `__init__` that always runs, once
        self._kept: list[Any] = []  # so that no two constants have one id
        self.routines: list[Routine] = []

    def compile(self, program: type[State], *constants: Any) -> None:
        io, top = self._io, Block()
        try:
            instance = self._call(program, [io, *constants], {})
            self._certain = False
            io.loops = (top,)
            io.place(top)
            io.step(Op.RESTART, None)
            self._call(self._attribute(instance, "run"), [], {}, _UNUSED)
            io.jump(top)
        except (TypeError, ValueError, AttributeError, LookupError, ArithmeticError) as error:
            raise ProgramError(f"{io.where}: {error}") from error
        self.routines.append(io.main)

    @contextmanager
    def _uncertain(self, really: bool = True) -> Iterator[None]:
        before, self._certain = self._certain, self._certain and not really
        yield
        self._certain = before

    def _statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            self._io.where = f"{_source(self._calls[-1].function).file}:{node.lineno}"
            with self._uncertain(isinstance(node, ast.If | ast.While | ast.For)):
                self._statement(node)

    def _statement(self, node: ast.stmt) -> None:
        io, call = self._io, self._calls[-1]
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
                pass
            case ast.Expr(value):
                self._value(value, _UNUSED)
            case ast.Assign(targets, value):
                result = self._value(value)
                for each in targets:
                    self._assign(each, result)
            case ast.AnnAssign(target=target, value=ast.expr() as value):
                self._assign(target, self._value(value))
            case ast.AugAssign(ast.Name(name), op, value) if type(op) in _OPERATORS:
                self._bind(name, _OPERATORS[type(op)](self._name(name), self._value(value)))
            case ast.AugAssign(ast.Attribute(owner, name), op, value) if type(op) in _OPERATORS:
                holder = self._value(owner)
                before = self._attribute(holder, name)
                self._set(holder, name, _OPERATORS[type(op)](before, self._value(value)))
            case ast.If(test, body, orelse):
                yes, no, end = Block(), Block(), Block()
                known = self._test(test, yes, no)
                io.place(yes)
                self._statements(body if known is not False else [])
                io.jump(end)
                io.place(no)
                self._statements(orelse if known is not True else [])
                io.place(end)
            case ast.While(test, body, []):
                with self._loop() as (head, inside, end):
                    self._test(test, inside, end)
                    self._round(inside, body, head, end)
            case ast.For(target, values, body, []):
                self._for(target, values, body)
            case ast.Continue() | ast.Break():
                io.jump(call.loops[-1][isinstance(node, ast.Break)])
            case ast.Return(returned):
                self._return(returned or ast.Constant(None))
            case _:
                raise ValueError(f"the controller cannot run: {ast.unparse(node).splitlines()[0]}")

    @contextmanager
    def _loop(self) -> Iterator[tuple[Block, Block, Block]]:
        io, head, end = self._io, Block(where=self._io.where), Block()
        io.loops += (head,)
        io.place(head)
        yield head, Block(), end
        io.loops = io.loops[:-1]
        io.place(end)

    def _round(self, inside: Block, body: list[ast.stmt], again: Block, end: Block) -> None:
        self._io.place(inside)
        self._calls[-1].loops.append((again, end))
        self._statements(body)
        self._calls[-1].loops.pop()
        self._io.jump(again)

    def _for(self, target: ast.expr, values: ast.expr, body: list[ast.stmt]) -> None:
        io, span = self._io, self._value(values)
        if not isinstance(span, range):
            raise ValueError("a for loop goes over a range of constants")
        if not span:
            return
        counter, again = Variable(io, "the counter"), Block()
        counter.set(span.start)
        with self._loop() as (head, inside, end):
            io.repeats(len(span) - 1)
            self._assign(target, counter.get())
            self._round(inside, body, again, end)
            io.place(again)
            counter.set(counter.get() + span.step)
            io.branch(counter.get() != span[-1] + span.step, head, end)

    def _return(self, node: ast.expr) -> None:
        call = self._calls[-1]
        if isinstance(call.exits, tuple):
            self._test(node, *call.exits)
        elif call.exits is _UNUSED:
            self._value(node, _UNUSED)
        elif not _source(call.function).leaves_early:
            call.values["return"] = self._value(node)
        elif (value := self._value(node)) is not None:
            call.result.set(value)
        self._io.jump(call.end)

    def _assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self._bind(name, value)
            case ast.Attribute(owner, name):
                self._set(self._value(owner), name, value)
            case ast.Tuple(parts) if isinstance(value, tuple) and len(value) == len(parts):
                for part, each in zip(parts, value, strict=True):
                    self._assign(part, each)
            case _:
                raise ValueError(f"this cannot be assigned to {ast.unparse(target)}")

    def _bind(self, name: str, value: Any) -> None:
        call = self._calls[-1]
        if name in _source(call.function).varying:
            call.values.setdefault(name, Variable(self._io, name)).set(value)
        else:
            call.values[name] = value

    def _set(self, owner: Any, name: str, value: Any) -> None:
        if isinstance(owner, Record | Device):
            return setattr(owner, name, value)
        if not isinstance(owner, Instance):
            raise ValueError(f"{name} belongs to a constant")
        owner.set(self._io, name, value, may_add=self._certain)

    def _name(self, name: str) -> Any:
        function, values = self._calls[-1].function, self._calls[-1].values
        if name in values:
            return values[name].get() if isinstance(values[name], Variable) else values[name]
        if name not in _source(function).names:
            cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
            for scope in (
                {key: cell.cell_contents for key, cell in cells},
                function.__globals__,
                vars(builtins),
            ):
                if name in scope:
                    return scope[name]
        raise ValueError(f"{name} is read before it is set")

    def _attribute(self, owner: Any, name: str) -> Any:
        if isinstance(owner, Unknown | Fixed):
            raise ValueError(f"a number has no {name}")
        if not isinstance(owner, Instance):
            return getattr(owner, name)
        found = owner.get(name)
        return self._call(found.fget, [owner], {}) if isinstance(found, property) else found

    def _test(self, node: ast.expr, yes: Block, no: Block) -> bool | None:
        """Goes on at one of two blocks. Says which, if that is known now."""
        io = self._io
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                known = self._test(operand, no, yes)
                return None if known is None else not known
            case ast.BoolOp(op, [first, *rest]) if rest:
                more, ends_on = Block(), isinstance(op, ast.Or)
                known = self._test(first, *((yes, more) if ends_on else (more, no)))
                if known is ends_on:
                    return known
                io.place(more)
                with self._uncertain():
                    after = self._test(ast.BoolOp(op, rest) if rest[1:] else rest[0], yes, no)
                return None if known is None else after
            case ast.Compare(left, ops, others) if len(ops) > 1:
                value = self._value(left)
                for comparison, other in zip(ops, others, strict=True):
                    with self._uncertain():
                        before, value, more = value, self._value(other), Block()
                    io.branch(self._operate(comparison, before, value), more, no)
                    io.place(more)
                io.jump(yes)
                return None
        value = truth(self._value(node, (yes, no)))
        io.branch(value, yes, no)
        return None if isinstance(value, Unknown) or isinstance(node, ast.Call) else bool(value)

    def _operate(self, op: ast.AST, *operands: Any) -> Any:
        if type(op) not in _OPERATORS:
            raise ValueError(f"the controller has no operator {type(op).__name__}")
        return _OPERATORS[type(op)](*operands)

    def _value(self, node: ast.expr, exits: Any = None) -> Any:
        """A call that is given `exits` may leave by them."""
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name):
                return self._name(name)
            case ast.Attribute(owner, name):
                return self._attribute(self._value(owner), name)
            case ast.Tuple(parts):
                return tuple(self._value(part) for part in parts)
            case ast.Subscript(owner, index):
                return self._value(owner)[self._value(index)]
            case ast.BinOp(left, op, right):
                return self._operate(op, self._value(left), self._value(right))
            case ast.Compare(left, [comparison], [right]):
                return self._operate(comparison, self._value(left), self._value(right))
            case ast.UnaryOp(ast.Not(), operand):
                holds = truth(self._value(operand))
                return holds == 0 if isinstance(holds, Unknown) else not holds
            case ast.UnaryOp(unary, operand):
                return self._operate(unary, self._value(operand))
            case ast.Compare():
                return self._choice(lambda yes, no: self._test(node, yes, no), lambda: True, lambda: False)
            case ast.IfExp(test, body, orelse):
                return self._choice(
                    lambda yes, no: self._test(test, yes, no),
                    lambda: self._value(body),
                    lambda: self._value(orelse),
                )
            case ast.BoolOp(logic, [head, *rest]):
                first = self._value(head)
                ways = [lambda: first, lambda: self._value(ast.BoolOp(logic, rest) if rest[1:] else rest[0])]
                if isinstance(logic, ast.And):
                    ways.reverse()
                return self._choice(lambda yes, no: self._io.branch(truth(first), yes, no), *ways)
            case ast.Call(function, arguments, keywords) if all(each.arg for each in keywords):
                callee, given = self._value(function), [self._value(each) for each in arguments]
                return self._call(callee, given, {str(k.arg): self._value(k.value) for k in keywords}, exits)
        raise ValueError(f"the controller cannot work out: {ast.unparse(node)}")

    def _choice(self, test: Callable[[Block, Block], Any], *ways: Callable[[], Any]) -> Any:
        io, starts, end = self._io, (Block(), Block()), Block()
        known, result = test(*starts), Variable(io, "a choice")
        if known is not None:
            io.place(starts[not known])
            return ways[not known]()
        with self._uncertain():
            for start, way in zip(starts, ways, strict=True):
                io.place(start)
                result.set(way())
                io.jump(end)
        io.place(end)
        return result.get()

    def _call(self, callee: Any, given: list[Any], named: dict[str, Any], exits: Any = None) -> Any:
        module = getattr(callee, "__module__", None) or ""
        if isinstance(callee, type) and issubclass(callee, State | Array) and not self._certain:
            raise ValueError(f"a {callee.__name__} can be made only where __init__ always runs")
        if isinstance(callee, type) and issubclass(callee, State):
            instance = Instance(callee.__mro__)
            self._call(instance.get("__init__"), given, named, _UNUSED)
            return instance
        if callee is super and not given:
            return next(iter(self._calls[-1].values.values())).after(self._name("__class__"))
        if callee is abs or isinstance(callee, Q) or module.startswith(f"{__package__}."):
            return callee(*given, **named)
        if isinstance(callee, type) and issubclass(callee, Record):
            return callee(*given, **named)
        if callee is bool:
            holds = truth(*given)
            return holds != 0 if isinstance(holds, Unknown) else bool(holds)
        if isinstance(callee, MethodType):
            callee, given = callee.__func__, [callee.__self__, *given]
        if isinstance(callee, FunctionType):
            bound = inspect.signature(callee).bind(*given, **named)
            bound.apply_defaults()
            if hasattr(callee, "is_subroutine"):
                return self._subroutine(callee, bound.arguments)
            return self._inline(callee, bound.arguments, exits)
        pure = callee in _OF_CONSTANTS or module == "math" or isinstance(callee, EnumMeta)
        if pure and is_constant((*given, *named.values())):
            return callee(*given, **named)
        if callee in (min, max) and len(given) > 1 and not named:
            if len({kind_of(each) for each in given}) > 1:
                raise ValueError("min and max need one format; least and greatest take any")
            return (least if callee is min else greatest)(*given)
        raise ValueError(f"the controller cannot call {getattr(callee, '__name__', callee)} on these")

    def _inline(self, function: FunctionType, arguments: dict[str, Any], exits: Any) -> Any:
        if any(call.function is function for call in self._calls):
            raise ValueError(f"{function.__name__} calls itself")
        io, where, source = self._io, self._io.where, _source(function)
        call = _Call(function, exits, Variable(io, f"the result of {function.__name__}"))
        self._calls.append(call)
        for name, value in arguments.items():
            self._bind(name, value)
        with self._uncertain(source.leaves_early):
            self._statements(source.body)
        self._calls.pop()
        io.place(call.end)
        io.where = where
        return call.result.get() if call.result.is_set else call.values.get("return")

    def _subroutine(self, function: FunctionType, arguments: dict[str, Any]) -> Any:
        """There is a copy for each set of formats and constants that it is called with."""
        io, kinds = self._io, {name: kind_of(value) for name, value in arguments.items()}
        if not all(kinds[name] is not None or is_constant(value) for name, value in arguments.items()):
            raise ValueError("a subroutine takes numbers, records and constants")
        constants = [id(value) for name, value in arguments.items() if kinds[name] is None]
        key = (function, *kinds.values(), *constants)
        self._kept.append(arguments)
        if key not in self._subroutines:
            self._subroutines[key] = self._define(function, arguments)
        routine, parameters, result = self._subroutines[key]
        for name, parameter in parameters.items():
            parameter.set(arguments[name])
        io.step(Op.ADD, routine.link).links = True
        io.block.callee = routine
        io.place(Block())
        return result.get() if result.is_set else None

    def _define(
        self, function: FunctionType, arguments: dict[str, Any]
    ) -> tuple[Routine, dict[str, Variable], Variable]:
        io, result = self._io, Variable(self._io, "a result", shared=True)
        parameters = {
            name: Variable(io, name, shared=True, like=value)
            for name, value in arguments.items()
            if kind_of(value) is not None
        }
        caller = io.routine, io.block, io.loops
        io.block, io.loops = Block(), ()
        routine = io.routine = Routine([io.block])
        with self._uncertain():
            value = self._inline(function, arguments | {n: p.get() for n, p in parameters.items()}, None)
        if value is not None:
            result.set(value)
        io.place(Block())
        io.routine, io.block, io.loops = caller
        self.routines.append(routine)
        return routine, parameters, result
